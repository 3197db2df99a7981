import type { ServerResponse } from 'node:http';
import type { AuthEvent, AuthEvents } from '../../events/auth-events.js';
import type { GuardRegistry } from '../../guards/guard-registry.js';
import { AuthException, isOutageHandled } from '../../support/errors.js';
import { watchOutages } from '../../support/outage-watch.js';
import { currentTenant, inTenant } from '../../support/tenant.js';
import type { HttpRequest } from './http-request.js';

/** Emits `unavailable` once for each request or socket message that gets one of our 503s. */
export class Outages {
  /** A request is known by its response, and a socket's message by its session, which its fields share. */
  readonly #watched = new WeakSet<object>();
  readonly #counted = new WeakSet<object>();
  #stop?: () => void;

  constructor(
    private readonly events: AuthEvents,
    private readonly guards: GuardRegistry,
  ) {}

  start(): void {
    this.#stop ??= watchOutages((code) => {
      const request = this.guards.context.find() as HttpRequest | undefined;
      if (request?.response && !isOutageHandled()) this.watch(request.response, code, request);
    });
  }

  stop(): void {
    this.#stop?.();
  }

  /** Only the answer tells whether it counts: we or the app may catch the error and go on. */
  watch(
    response: ServerResponse,
    code: string,
    request: Partial<Pick<HttpRequest, 'ip' | 'defaultGuard'>>,
  ): void {
    if (this.#watched.has(response)) return;
    this.#watched.add(response);
    const [event, tenant] = [this.#eventOf(code, request), currentTenant()];
    response.once('close', () => {
      if (response.statusCode === 503) inTenant(tenant, () => this.#count(response, event));
    });
  }

  /** For GraphQL and gateways, whose answer has no status of its own. */
  countIfOurs(error: unknown, request: HttpRequest | undefined): void {
    if (!request || !(error instanceof AuthException) || error.getStatus() !== 503) return;
    const event = this.#eventOf(error.code, request);
    inTenant(request.tenant, () => this.#count(request.response ?? request.session, event));
  }

  #eventOf(code: string, { ip, defaultGuard }: Parameters<Outages['watch']>[2]): AuthEvent {
    return { type: 'unavailable', guard: defaultGuard ?? this.guards.defaultName, ip, code };
  }

  #count(answer: object, event: AuthEvent): void {
    if (this.#counted.has(answer)) return;
    this.#counted.add(answer);
    void this.events.emit(event);
  }
}
