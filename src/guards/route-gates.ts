import type { AuthRequest } from './auth-request.js';

/** A user whom a route guard is about to let in. */
export interface Admission<U extends object = object> {
  guard: string;
  user: U;
  request: AuthRequest;
  /** The route's method and its class, for `Reflector`. */
  targets: Function[]; // eslint-disable-line @typescript-eslint/no-unsafe-function-type
}

/** Throws an `HttpException` to keep the user out. */
export type RouteGate = {
  // A method, so that a gate may take an `Admission<User>`.
  gate(admission: Admission): void | Promise<void>;
}['gate'];

/** @internal Checks that a user must pass on every guarded route, resolver and gateway message. */
export class RouteGates {
  readonly #gates = new Set<RouteGate>();
  readonly #passed = new WeakMap<AuthRequest, Admission>();

  get isEmpty(): boolean {
    return this.#gates.size === 0;
  }

  add(gate: RouteGate): () => void {
    this.#gates.add(gate);
    return () => void this.#gates.delete(gate);
  }

  async pass(admission: Admission): Promise<void> {
    for (const gate of this.#gates) await gate(admission);
    this.#passed.set(admission.request, admission);
  }

  /** For a subscription, which asks again before each event. */
  passedBy(request: AuthRequest): Admission | undefined {
    return this.#passed.get(request);
  }
}
