import type { AuthRequest } from './auth-request.js';

export interface PendingLogin {
  guard: string;
  /** The name of the guard's provider. */
  provider: string;
  user: object;
  /** `token` is an access token issued to a user of whom this request has shown only the password. */
  method: 'attempt' | 'login' | 'once' | 'basic' | 'token' | 'laravelCookie' | 'passportSession';
  remember: boolean;
  request: AuthRequest;
}

/** Throws an `HttpException` to stop the login. */
export type LoginGate = (login: PendingLogin) => void | Promise<void>;

/** Checks that every way in must pass, such as a second factor. A remembered device passed them at its login. */
export class LoginGates {
  readonly #gates = new Set<LoginGate>();

  /** Returns a function that removes the gate. */
  add(gate: LoginGate): () => void {
    this.#gates.add(gate);
    return () => void this.#gates.delete(gate);
  }

  /** @internal */
  async pass(login: PendingLogin): Promise<void> {
    for (const gate of this.#gates) await gate(login);
  }
}

/** @internal What the gates are shown when a script or a job grants tokens. */
export const NO_REQUEST: AuthRequest = Object.freeze({
  method: '',
  url: '',
  ip: undefined,
  headers: {},
  query: {},
  body: undefined,
  native: undefined,
  header: () => undefined,
  cookie: () => undefined,
});
