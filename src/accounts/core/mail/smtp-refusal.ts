/** The steps at which a server judges one mail. An error of the app's own transport may name none. */
const ABOUT_THE_MAIL: unknown[] = ['RCPT TO', 'DATA', undefined];
/** Servers put off refusing our login or sender until they know the recipient or the text, so only their words tell. */
const ABOUT_US =
  /\b5\.1\.[78]\b|relay|sender|\bfrom\b.{0,12}(address|domain|header)|send ?as|authenticat|client host|not verified|(sending|daily|rate) (quota|limit)/i;
/** After this code, "no such mailbox", the only question is whose mailbox that is. */
const NO_MAILBOX = /\b5\.1\.1\b/;

/** Whether a failed send would fail for ever, by the `responseCode`, `command` and `response` of nodemailer's errors. */
export function isRefusedForGood(error: unknown): boolean {
  const { responseCode, command, code, response, message } = (error ?? {}) as Record<string, unknown>;
  if (typeof responseCode !== 'number' || code === 'EAUTH' || !ABOUT_THE_MAIL.includes(command)) return false;
  // 501 is an address that the server cannot read. The other codes below 550 are about the connection or the login.
  if (responseCode !== 501 && (responseCode < 550 || responseCode > 556)) return false;
  const words = typeof response === 'string' ? response : typeof message === 'string' ? message : '';
  // The server quotes the address, which a stranger has chosen.
  const own = words.slice(0, 1000).replace(/[^\s<]*@[^\s>]*/g, '');
  return !(NO_MAILBOX.test(own) ? /sender/i : ABOUT_US).test(own);
}
