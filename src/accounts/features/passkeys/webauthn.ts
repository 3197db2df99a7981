import { hash } from 'node:crypto';
import { Injectable, type OnModuleInit } from '@nestjs/common';
import type { AuthenticationResponseJSON, RegistrationResponseJSON } from '@simplewebauthn/server';
import { LogOnce, quoted } from '../../../internal.js';
import { misconfigured } from '../../core/settings/checks.js';
import { RelyingParty } from './relying-party.js';
import type { Credential, Passkey } from './stored-passkeys.js';

/** Ed25519, ES256 and RS256. The library's own list depends on the version of Node, which instances may not share. */
const ALGORITHMS = [-8, -7, -257];
const TIMEOUT = 5 * 60_000;
const MAX_ID_BYTES = 1023;
const MAX_KEY_BYTES = 2048;

/** What a browser sent as `credential`. Only its outline has been checked. */
export interface Answer {
  id: string;
  challenge: string;
  /** Where the client says that it is. */
  origin: string;
  json: { response: Record<string, unknown> };
}

/** `undefined` for what is no credential, or was made inside another site's frame. */
export function readAnswer(body: unknown): Answer | undefined {
  try {
    const { credential: json } = body as {
      credential: { id: unknown; response: { clientDataJSON: string } };
    };
    const { clientDataJSON } = json.response;
    if (typeof json.id !== 'string' || typeof clientDataJSON !== 'string') return undefined;
    const client = JSON.parse(Buffer.from(clientDataJSON, 'base64url').toString()) as Record<string, unknown>;
    const { challenge, origin, crossOrigin } = client;
    if (typeof challenge !== 'string' || typeof origin !== 'string' || crossOrigin) return undefined;
    return { id: json.id, challenge, origin, json };
  } catch {
    return undefined;
  }
}

async function load() {
  try {
    // Bundlers allow a missing package only where its import stands directly in a `try`.
    return {
      ...(await import('@simplewebauthn/server')),
      ...(await import('@simplewebauthn/server/helpers')),
    };
  } catch (cause) {
    // From 14.1 on it needs Node 22.
    const range = Number.parseInt(process.versions.node) < 22 ? '@~14.0.3' : '';
    const error = misconfigured(
      'passkeys',
      `needs a package. Run: npm install @simplewebauthn/server${range}`,
    );
    throw Object.assign(error, { cause });
  }
}

const bytes = (text: string) => new Uint8Array(Buffer.from(text, 'base64url'));
const descriptorOf = ({ value }: Passkey) => ({ id: value.credentialId, transports: value.transports });

/**
 * All that we ask of @simplewebauthn/server. The device must always verify its user, which makes a passkey two
 * factors. The library's errors only say why an answer is bad, and quote the challenge, so they go nowhere.
 */
@Injectable()
export class WebAuthn implements OnModuleInit {
  readonly #log = new LogOnce();
  #library!: Awaited<ReturnType<typeof load>>;

  constructor(private readonly party: RelyingParty) {}

  async onModuleInit(): Promise<void> {
    this.#library = await load();
  }

  creationOptions(
    challenge: string,
    user: { handle: string; name: string },
    held: Passkey[],
  ): Promise<object> {
    return this.#library.generateRegistrationOptions({
      rpID: this.party.id,
      rpName: this.party.name,
      userID: bytes(user.handle),
      userName: user.name,
      userDisplayName: user.name,
      challenge: bytes(challenge),
      timeout: TIMEOUT,
      attestationType: 'none',
      excludeCredentials: held.map(descriptorOf),
      authenticatorSelection: { residentKey: 'required', userVerification: 'required' },
      supportedAlgorithmIDs: ALGORITHMS,
    });
  }

  /** With none `allowed`, the browser offers every passkey that it has for this site. */
  requestOptions(challenge: string, allowed: Passkey[] = []): Promise<object> {
    return this.#library.generateAuthenticationOptions({
      rpID: this.party.id,
      challenge: bytes(challenge),
      timeout: TIMEOUT,
      allowCredentials: allowed.map(descriptorOf),
      userVerification: 'required',
    });
  }

  async verifyCreation(answer: Answer): Promise<Credential | undefined> {
    const sent = answer.json as unknown as RegistrationResponseJSON;
    const expected = this.#expected(answer);
    try {
      const attestationObject = this.#withoutCertificates(sent.response.attestationObject);
      const response = { ...sent, response: { ...sent.response, attestationObject } };
      const result = await this.#library.verifyRegistrationResponse({
        ...expected,
        expectedRPID: undefined,
        response,
        supportedAlgorithmIDs: ALGORITHMS,
      });
      if (!result.verified) return undefined;
      const data = this.#library.decodeAttestationObject(bytes(attestationObject)).get('authData');
      if (!this.#isForUs('new', answer, data)) return undefined;
      const { id, publicKey, counter } = result.registrationInfo.credential;
      if (id !== answer.id || bytes(id).length > MAX_ID_BYTES || publicKey.length > MAX_KEY_BYTES)
        return undefined;
      const transports = transportsOf(response.response.transports);
      return {
        credentialId: id,
        publicKey: Buffer.from(publicKey).toString('base64url'),
        counter,
        transports,
      };
    } catch {
      return undefined;
    }
  }

  /** Gives the authenticator's counter, if this passkey signed the answer. */
  async verifyUse(answer: Answer, { value }: Passkey): Promise<number | undefined> {
    const response = answer.json as unknown as AuthenticationResponseJSON;
    const expected = this.#expected(answer);
    try {
      const { verified, authenticationInfo } = await this.#library.verifyAuthenticationResponse({
        ...expected,
        expectedRPID: [this.party.id, value.rpId],
        response,
        // We compare counters ourselves: the library does so before the signature, so anybody could raise the alarm.
        credential: { id: value.credentialId, publicKey: bytes(value.publicKey), counter: 0 },
      });
      const isGood = verified && this.#isForUs('used', answer, bytes(response.response.authenticatorData));
      return isGood ? authenticationInfo.newCounter : undefined;
    } catch {
      return undefined;
    }
  }

  /**
   * We ask for no attestation, and some authenticators send one anyway. To check its certificate, the library may
   * fetch an address that the sender chose. So we drop it, as a browser does.
   */
  #withoutCertificates(encoded: string): string {
    const { decodeAttestationObject, isoCBOR } = this.#library;
    const attestation = decodeAttestationObject(bytes(encoded));
    if (attestation.get('fmt') === 'packed' && !attestation.get('attStmt').get('x5c')) return encoded;
    const plain = new Map<string, string | Uint8Array | Map<string, string>>()
      .set('fmt', 'none')
      .set('attStmt', new Map())
      .set('authData', attestation.get('authData'));
    return Buffer.from(isoCBOR.encode(plain)).toString('base64url');
  }

  /** The caller has checked and spent the challenge. Origin and domain are left to `#isForUs`. */
  #expected({ challenge, origin }: Answer) {
    return { expectedChallenge: challenge, expectedOrigin: origin, requireUserVerification: true };
  }

  /** Checked last, so that only an answer that is right in all else gets a line in the log. */
  #isForUs(passkey: 'new' | 'used', { origin }: Answer, authenticatorData: Uint8Array): boolean {
    const { id, origins } = this.party;
    const refuse = (cause: string, why: string) => {
      this.#log.warnOfEach(
        `${passkey} ${cause}`,
        `A ${passkey === 'new' ? 'new ' : ''}passkey was refused, because ${why}`,
      );
      return false;
    };
    // The data begins with the SHA-256 of the passkey's domain.
    if (!hash('sha256', id, 'buffer').equals(authenticatorData.subarray(0, 32)))
      return refuse(
        'rpId',
        `it belongs to another domain than "passkeys.rpId", which is "${id}". It came from ${quoted(origin)}.`,
      );
    if (origins.includes(origin)) return true;
    const isIos = origin === `https://${id}`;
    return refuse(
      isIos ? 'iOS' : origin.startsWith('android:') ? 'Android' : 'origin',
      `its origin is ${quoted(origin)}${isIos ? ', as an iOS app gives it' : ''}, and we allow ${quoted(origins)}. ` +
        'If that origin is yours, add it to "passkeys.origins".',
    );
  }
}

function transportsOf(sent: unknown): string[] {
  const names = Array.isArray(sent) ? (sent as unknown[]) : [];
  return names
    .filter((name): name is string => typeof name === 'string' && /^[a-z-]{1,20}$/.test(name))
    .slice(0, 8);
}
