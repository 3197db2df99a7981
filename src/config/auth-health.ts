import type { ModulesContainer } from '@nestjs/core';
import type { AuditLog } from '../audit/audit-log.js';
import type { AuthStore } from '../contracts/auth-store.js';
import { sharedStoreOf } from '../records/tenant.store.js';
import { atMost } from '../support/deadline.js';
import { parseDuration, type Duration } from '../support/duration.js';
import { AuthException, logger, messageOf, withoutOutageLogs } from '../support/errors.js';
import { outsideTenants } from '../support/tenant.js';
import type { LastingInUse } from './lasting-options.js';
import type { AuthSettings } from './options.js';
import { alertOldTerminus } from './terminus.js';

/** By the name of each store that is in use, a read of it. */
type Probes = Record<string, () => Promise<unknown>>;

/** Tries the stores, for a readiness probe. */
export class AuthHealth {
  readonly #down = new Set<string>();

  /** @internal */
  constructor(
    /** @internal */ private readonly probes: () => Probes,
    /** @internal */ private readonly modules: ModulesContainer,
  ) {}

  /**
   * Reads from each store, and gives the result as a health indicator of @nestjs/terminus does. A store that fails, or
   * takes longer than `timeout`, is `'down'`. Only the log says why, since a health route is often public.
   */
  async check({ timeout = '2s' }: { timeout?: Duration } = {}): Promise<
    Record<string, { status: 'up' | 'down' }>
  > {
    const ms = parseDuration(timeout, 'timeout');
    const results = Object.entries(this.probes()).map(
      async ([name, probe]) => [name, { status: await this.#statusOf(name, probe, ms) }] as const,
    );
    const all = Object.fromEntries(await Promise.all(results));
    if (Object.values(all).some(({ status }) => status === 'down')) await alertOldTerminus(this.modules, all);
    return all;
  }

  async #statusOf(name: string, probe: Probes[string], ms: number): Promise<'up' | 'down'> {
    try {
      const answered = outsideTenants(() => withoutOutageLogs(probe)).then(() => true);
      if (!(await atMost(ms, answered))) throw new Error(`it gave no answer within ${ms} ms`);
      this.#down.delete(name);
      return 'up';
    } catch (error) {
      const cause = error instanceof AuthException && error.cause ? error.cause : error;
      if (!this.#down.has(name)) logger.error(`The health check finds "${name}" down: ${messageOf(cause)}`);
      this.#down.add(name);
      return 'down';
    }
  }
}

/** @internal */
export function createHealth(
  { audit, tenant }: AuthSettings,
  store: AuthStore,
  lasting: LastingInUse,
  log: AuditLog,
  modules: ModulesContainer,
): AuthHealth {
  const read = (one: AuthStore) => one.get('health', 'probe');
  const own = typeof audit === 'object' ? audit.store : undefined;
  // Both ask for a time that holds no entry. With tenants, our table can be reached only for one of them.
  const readAudit = own
    ? () => own.list({ tenant: '', after: 0, before: 1, limit: 1 })
    : log.isEnabled && !tenant && (() => log.list({ before: new Date(1), limit: 1 }));
  return new AuthHealth(() => {
    const { open } = lasting;
    return {
      authStore: () => read(sharedStoreOf(store)),
      ...(open && {
        authLastingStore: async () => Promise.all((await open()).map((one) => read(one.store))),
      }),
      ...(readAudit && { authAuditStore: readAudit }),
    };
  }, modules);
}
