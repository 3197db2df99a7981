import { fail, type Json } from './failure.js';
import type { ErrorCode } from './result.js';

/** For the browser's prompt. */
export interface PasskeyPrompt {
  signal?: AbortSignal;
  /** `'conditional'` offers passkeys in the autofill of a field with `autocomplete="username webauthn"`. */
  mediation?: 'conditional' | 'optional' | 'required';
}

const CODES: Record<string, ErrorCode | undefined> = {
  NotAllowedError: 'passkey_cancelled',
  AbortError: 'passkey_cancelled',
  InvalidStateError: 'passkey_exists',
};

// The browsers' own JSON methods came years after their passkeys, and some password managers still lack them.
const bytesOf = (text: unknown) =>
  Uint8Array.from(atob((text as string).replace(/-/g, '+').replace(/_/g, '/')), (one) => one.charCodeAt(0));
const textOf = (bytes: ArrayBuffer) =>
  btoa(String.fromCharCode(...new Uint8Array(bytes)))
    .replace(/\+/g, '-')
    .replace(/\//g, '_')
    .replace(/=/g, '');

/** Shows the browser's prompt for the server's options, and gives the credential as the server takes it. */
export async function askForPasskey(loadOptions: () => Promise<Json>, prompt?: PasskeyPrompt): Promise<Json> {
  const credentials = globalThis.navigator?.credentials;
  if (!credentials) fail('passkey_unsupported', 'This device has no passkeys.');
  const publicKey = (await loadOptions()).options as Json;
  try {
    publicKey.challenge = bytesOf(publicKey.challenge);
    for (const one of [
      publicKey.user,
      publicKey.allowCredentials,
      publicKey.excludeCredentials,
    ].flat() as Json[])
      if (one) one.id = bytesOf(one.id);
    const made = await credentials[publicKey.user ? 'create' : 'get']({ ...prompt, publicKey } as object);
    const { id, type, response: given } = made as PublicKeyCredential;
    const response: Json = { transports: (given as AuthenticatorAttestationResponse).getTransports?.() };
    for (const name of [
      'clientDataJSON',
      'attestationObject',
      'authenticatorData',
      'signature',
      'userHandle',
    ]) {
      const bytes = given[name as 'clientDataJSON'];
      if (bytes) response[name] = textOf(bytes);
    }
    return { id, rawId: id, type, response, clientExtensionResults: {} };
  } catch (cause) {
    return fail(CODES[(cause as Error).name] ?? 'passkey_failed', 'No passkey was used.', cause);
  }
}
