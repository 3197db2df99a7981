import { domainToASCII } from 'node:url';

// One mailbox and nothing else: a mailer would read a comma, a bracket or a line break as more recipients.
const ATOM = String.raw`[^\p{C}\s@,;:<>()[\]"\\]+`;
const ADDRESS = new RegExp(`^${ATOM}@(?!\\.)(?!.*\\.(?:\\.|$))${ATOM}$`, 'u');

export function isEmailAddress(text: string): boolean {
  return text.length <= 254 && ADDRESS.test(text);
}

/** The form in which the providers find an address however it is typed. */
export function cleanAddress(typed: string): string {
  return typed.normalize('NFKC').trim().toLowerCase();
}

/** One text for all spellings of a mailbox, whether its domain is in Unicode or in punycode. For keys, never for mail. */
export function addressKey(typed: string): string {
  const address = cleanAddress(typed);
  const at = address.lastIndexOf('@') + 1;
  const domain = address.slice(at);
  return address.slice(0, at) + ((/\P{ASCII}/u.test(domain) && domainToASCII(domain)) || domain);
}

/** The key of the message for a form's address, if something is wrong with it. */
export function addressProblem(typed: string): string | undefined {
  if (typed.trim() === '') return 'error.required';
  return typed.length <= 1024 && isEmailAddress(cleanAddress(typed)) ? undefined : 'error.email';
}
