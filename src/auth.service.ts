import { isManager } from './adapters/typeorm/managers.js';
import type { AuthConfig, DefaultUser, GuardName, RegisteredConfig, UserOf } from './config/inference.js';
import { forTenant } from './guards/for-tenant.js';
import { GuardHandle } from './guards/guard-handle.js';
import type { RouteGate } from './guards/route-gates.js';
import type { TenantId } from './guards/tenants.js';
import type { CurrentRequest } from './http/request/current-request.js';
import type { HttpRequest } from './http/request/http-request.js';
import { requestOf } from './http/request/request-of.js';
import { misconfigured } from './support/errors.js';
import { currentTenant, inTenant, outsideTenants, type Tenant } from './support/tenant.js';

/**
 * Speaks for the guard that admitted the current request, or else the default one. It is a singleton:
 * injecting it makes nothing request-scoped. `AuthService<typeof config>` gives each guard its user's type.
 */
export class AuthService<C extends AuthConfig = RegisteredConfig> extends GuardHandle<DefaultUser<C>> {
  guard<N extends GuardName<C>>(name: N): GuardHandle<UserOf<C, N>> {
    this.guards.assertKnown(name);
    return new GuardHandle(this.guards, name, this.request, this.transaction);
  }

  /** For code that has lost the async context, such as a callback from a pooled connection. It also takes a gateway's client. */
  for(request: object): AuthService<C> {
    return new AuthService(this.guards, undefined, requestOf(request), this.transaction);
  }

  /** An `AuthService` whose work on the users table joins this transaction. It takes your data layer's own: with TypeORM, an `EntityManager`. */
  within(transaction: object): AuthService<C> {
    // A transaction that no provider knows would be left out in silence.
    if (
      Object(transaction) !== transaction ||
      !(this.guards.takesTransaction(transaction) ?? isManager(transaction))
    )
      throw new TypeError(
        'auth.within() takes the EntityManager of a transaction: dataSource.transaction((manager) => auth.within(manager)…), or queryRunner.manager. ' +
          "With Prisma or Drizzle it takes the transaction of the provider's client, unless that cannot wait, and with Mongoose a ClientSession. " +
          "With a SqlDriver, it takes what that driver's joins() accepts.",
      );
    return new AuthService(this.guards, undefined, this.request, transaction);
  }

  /** An `AuthService` for this tenant's users, in a job or in another tenant's request. */
  forTenant(id: TenantId): AuthService<C> {
    const tenant = this.tenantNamed(id);
    const request = this.request?.tenant?.id === tenant.id ? this.request : undefined;
    return forTenant(
      new AuthService<C>(this.guards, undefined, request, this.transaction),
      tenant,
      this.guards,
    );
  }

  /** Runs `work` for this tenant, with every service and record that it uses. `null`, for no tenant, suits any app. */
  runInTenant<T>(id: TenantId | null, work: () => T): T {
    return id === null ? outsideTenants(work) : inTenant(this.tenantNamed(id), work);
  }

  /** Whether the `tenant` option is set. */
  get hasTenants(): boolean {
    return this.guards.context.tenants !== undefined;
  }

  /** The current tenant's id as text, or `null`. */
  tenant(): string | null {
    return (this.request?.tenant ?? currentTenant())?.id ?? null;
  }

  /** The configured guards, the default one first. */
  guardNames(): string[] {
    return [...new Set([this.guards.defaultName, ...this.guards.names])];
  }

  /** Adds a check for every user whom a route guard admits, on any transport. Returns a function that removes it. */
  addRouteGate(gate: RouteGate): () => void {
    return this.guards.routeGates.add(gate);
  }

  /** The same object that guards and login gates are given. `undefined` outside a request. */
  currentRequest(): CurrentRequest | undefined {
    return (this.request ?? this.guards.context.find()) as HttpRequest | undefined;
  }

  /** With `csrf.token`, the value for a form's `_token` field. Else `''`. */
  csrfToken(): string {
    return (this.request ?? this.guards.context.get()).csrfToken();
  }

  private tenantNamed(id: TenantId): Tenant {
    const { tenants } = this.guards.context;
    if (tenants) return tenants.named(id);
    throw misconfigured('tenant', 'is not set, so this app has no tenants to work for.');
  }
}
