import { domainToASCII, domainToUnicode } from 'node:url';
import { cleanAddress } from '../../../internal.js';

// One mailbox and nothing else: a mailer would read a comma, a bracket or a line break as more recipients.
const ATOM = String.raw`[^\p{C}\s@,;:<>()[\]"\\]+`;
const ADDRESS = new RegExp(`^${ATOM}@(?!\\.)(?!.*\\.(?:\\.|$))${ATOM}$`, 'u');

export function isEmailAddress(text: string): boolean {
  return text.length <= 254 && ADDRESS.test(text);
}

/** The key of the message for a form's address, if something is wrong with it. */
export function addressProblem(typed: string): string | undefined {
  if (typed.trim() === '') return 'error.required';
  return typed.length <= 1024 && isEmailAddress(cleanAddress(typed)) ? undefined : 'error.email';
}

/** As `addressProblem`, for an address that is about to be stored. Those that an app already has are not held to this. */
export function newAddressProblem(typed: string): string | undefined {
  return addressProblem(typed) ?? (isDomain(cleanAddress(typed).split('@')[1]!) ? undefined : 'error.email');
}

/** A mailer would send "example。test" to example.test, so only a domain's own two spellings count. */
function isDomain(text: string): boolean {
  const ascii = domainToASCII(text);
  const isHost = ascii.split('.').every((label) => /^(?!-)[a-z\d-]{1,63}(?<!-)$/.test(label));
  return isHost && [ascii, domainToUnicode(ascii)].includes(text);
}
