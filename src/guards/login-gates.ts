import type { AuthRequest } from './auth-request.js';

export interface PendingLogin<U extends object = object> {
  guard: string;
  /** The name of the guard's provider. */
  provider: string;
  user: U;
  /** `token` is an access token issued to a user of whom this request has shown only the password. */
  method: 'attempt' | 'login' | 'once' | 'basic' | 'token' | 'laravelCookie' | 'passportSession';
  remember: boolean;
  request: AuthRequest;
}

/** Throws an `HttpException` to stop the login. */
export type LoginGate<U extends object = object> = (login: PendingLogin<U>) => void | Promise<void>;

/** Checks that every way in must pass, such as a second factor. A remembered device passed them at its login. */
export class LoginGates {
  /** @internal Refuses a suspended user, before any gate that would begin a challenge or change something. */
  first?: LoginGate;
  readonly #gates = new Set<LoginGate>();

  /** Returns a function that removes the gate. */
  add<U extends object = object>(gate: LoginGate<U>): () => void {
    this.#gates.add(gate as LoginGate);
    return () => void this.#gates.delete(gate as LoginGate);
  }

  /** @internal */
  async pass(login: PendingLogin): Promise<void> {
    if (this.first) await this.first(login);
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
