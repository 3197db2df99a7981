import { Injectable, type OnModuleInit } from '@nestjs/common';
import type { AuthenticationResponseJSON, RegistrationResponseJSON } from '@simplewebauthn/server';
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
    if (typeof client.challenge !== 'string' || client.crossOrigin) return undefined;
    return { id: json.id, challenge: client.challenge, json };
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
    const expected = this.#expected(answer);
    const response = answer.json as unknown as RegistrationResponseJSON;
    try {
      // We ask for no attestation. To check a certificate, the library may fetch an address that the sender chose.
      const attestation = this.#library.decodeAttestationObject(bytes(response.response.attestationObject));
      if (!['none', 'packed'].includes(attestation.get('fmt')) || attestation.get('attStmt').get('x5c'))
        return undefined;
      const result = await this.#library.verifyRegistrationResponse({
        ...expected,
        response,
        supportedAlgorithmIDs: ALGORITHMS,
      });
      if (!result.verified) return undefined;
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
    const expected = this.#expected(answer);
    try {
      const { verified, authenticationInfo } = await this.#library.verifyAuthenticationResponse({
        ...expected,
        response: answer.json as unknown as AuthenticationResponseJSON,
        // We compare counters ourselves: the library does so before the signature, so anybody could raise the alarm.
        credential: { id: value.credentialId, publicKey: bytes(value.publicKey), counter: 0 },
      });
      return verified ? authenticationInfo.newCounter : undefined;
    } catch {
      return undefined;
    }
  }

  /** The caller has checked and spent the challenge. */
  #expected({ challenge }: Answer) {
    const { id, origins } = this.party;
    return {
      expectedChallenge: challenge,
      expectedOrigin: origins,
      expectedRPID: id,
      requireUserVerification: true,
    };
  }
}

function transportsOf(sent: unknown): string[] {
  const names = Array.isArray(sent) ? (sent as unknown[]) : [];
  return names
    .filter((name): name is string => typeof name === 'string' && /^[a-z-]{1,20}$/.test(name))
    .slice(0, 8);
}
