import type { AuthConfig, DefaultUser, GuardName, RegisteredConfig, UserOf } from './config/inference.js';
import { GuardHandle } from './guards/guard-handle.js';
import type { CurrentRequest } from './http/current-request.js';
import type { HttpRequest } from './http/http-request.js';
import { requestOf } from './http/request-of.js';

/**
 * Speaks for the guard that admitted the current request, or else the default one. It is a singleton:
 * injecting it makes nothing request-scoped. `AuthService<typeof config>` gives each guard its user's type.
 */
export class AuthService<C extends AuthConfig = RegisteredConfig> extends GuardHandle<DefaultUser<C>> {
  guard<N extends GuardName<C>>(name: N): GuardHandle<UserOf<C, N>> {
    this.guards.assertKnown(name);
    return new GuardHandle(this.guards, name, this.request);
  }

  /** For code that has lost the async context, such as a callback from a pooled connection. It also takes a gateway's client. */
  for(request: object): AuthService<C> {
    return new AuthService(this.guards, undefined, requestOf(request));
  }

  /** The configured guards, the default one first. */
  guardNames(): string[] {
    return [...new Set([this.guards.defaultName, ...this.guards.names])];
  }

  /** The same object that guards and login gates are given. `undefined` outside a request. */
  currentRequest(): CurrentRequest | undefined {
    return (this.request ?? this.guards.context.find()) as HttpRequest | undefined;
  }

  /** With `csrf.token`, the value for a form's `_token` field. Else `''`. */
  csrfToken(): string {
    return (this.request ?? this.guards.context.get()).csrfToken();
  }
}
