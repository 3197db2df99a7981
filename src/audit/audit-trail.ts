import type { AuthEvent, AuthEventType } from '../events/auth-events.js';
import type { GuardKit } from '../guards/guard-kit.js';
import type { GuardRegistry } from '../guards/guard-registry.js';
import { ProviderGuard } from '../guards/provider.guard.js';
import type { Users } from '../providers/users.js';
import { startPruning } from '../store/pruner.js';
import { MINUTE } from '../support/duration.js';
import { logger, messageOf } from '../support/errors.js';
import { currentTenant } from '../support/tenant.js';
import type { AuditEntry, AuditQuery, AuditSource } from './audit-log.js';
import { nameOf, plainIdOf } from './audit-names.js';
import { readPaging } from './audit-query.js';
import type { AuditTable } from './audit-table.js';
import { AuditTables, type TableOptions } from './audit-tables.js';
import { hasRoom, isLimited } from './flood-limits.js';

/** Steps of a login or of an ordinary request. Every other type is recorded, so a new feature's events are too. */
const UNRECORDED = new Set<AuthEventType>(['attempting', 'validated', 'authenticated', 'mailFailed']);
const MAX_WAITING = 1000;
/** In milliseconds. */
const MAX_LEAD = 500;

export interface TrailOptions extends Omit<TableOptions, 'providers'> {
  /** In milliseconds. */
  retention: number;
}

/** Writes events to the log, and reads them back. It keeps nothing that a visitor typed into a form. */
export class AuditTrail implements AuditSource {
  readonly #tables: AuditTables;
  readonly #waiting = new Set<Promise<void>>();
  #lastAt = 0;
  #stopPruning?: () => Promise<void>;

  constructor(
    private readonly kit: GuardKit,
    private readonly guards: GuardRegistry,
    private readonly options: TrailOptions,
  ) {
    this.#tables = new AuditTables({ ...options, providers: () => this.#providers() });
    kit.events.recorder = { wants: (type) => !UNRECORDED.has(type), record: (event) => this.#record(event) };
    kit.userRecords.onForget((user, provider) => this.#forget(user, provider));
  }

  async start(): Promise<void> {
    if (this.#tables.isPerTenant) return;
    const table = (await this.#tables.current())!;
    this.#stopPruning = startPruning({ prune: () => table.prune(this.#horizon) });
  }

  async stop(): Promise<void> {
    await Promise.all([this.#stopPruning?.(), ...this.#waiting]);
  }

  async list(query: AuditQuery): Promise<AuditEntry[]> {
    const { user, guard = this.guards.defaultName, asActor = true } = query;
    const paging = readPaging(query);
    await Promise.all(this.#waiting);
    const { table, tenant } = (await this.#place()) ?? {};
    if (!table) return [];
    const page = { tenant: tenant!, after: this.#horizon, ...paging };
    // `null` is refused below: a guest's `auth.user()` must not open the whole log.
    if (user === undefined) return table.list(page);
    this.guards.assertKnown(guard);
    const users = this.#usersOf(guard);
    if (!users)
      throw new TypeError(`The guard "${guard}" has no provider. Name one that has: list({ user, guard }).`);
    const name = await nameOf(users, user);
    const columns = asActor ? (['owner', 'actor'] as const) : (['owner'] as const);
    const found = await Promise.all(columns.map((column) => table.list({ ...page, by: [column, name] })));
    const byTime = new Map(found.flat().map((entry) => [entry.at.getTime(), entry]));
    return [...byTime.values()].sort((a, b) => b.at.getTime() - a.at.getTime()).slice(0, paging.limit);
  }

  get #horizon(): number {
    return Date.now() - this.options.retention;
  }

  async #record(event: AuthEvent<object>): Promise<void> {
    const limited = isLimited(event.type);
    if (limited && this.#waiting.size >= MAX_WAITING) return;
    const writing = this.#write(event).catch((error: unknown) =>
      logger.error(`The audit log has missed a "${event.type}" event: ${messageOf(error)}`),
    );
    this.#track(writing);
    // A guess must take as long whether or not it is recorded. On SQLite, the write waits for the app's transaction.
    if (!limited && !this.#usersOf(event.guard)?.isInTransaction) await writing;
  }

  async #write({ type, guard, user, ip, actor, actorGuard, action }: AuthEvent<object>): Promise<void> {
    const limited = isLimited(type);
    const [now, request] = [Date.now(), this.kit.context.find()];
    // Each entry gets a later millisecond than the last, before any await, to keep the order of the events.
    // A flood, most of which is never written, must not push those times far ahead of the real clock.
    const at = Math.max(now, this.#lastAt + 1);
    if (!limited || at - now < MAX_LEAD) this.#lastAt = at;
    const place = await this.#place();
    if (!place) return;
    const [owner, acting] = await Promise.all([this.#named(guard, user), this.#named(actorGuard, actor)]);
    if (limited && !(await hasRoom(this.kit.store, type, (acting ?? owner)?.name ?? null))) return;
    const entry = {
      type,
      guard,
      user: owner?.id ?? null,
      ip: (ip ?? request?.ip)?.slice(0, 64) ?? null,
      userAgent: request?.header('user-agent')?.slice(0, 256) ?? null,
      actor: acting?.id ?? null,
      actorGuard: actorGuard ?? null,
      action: action?.slice(0, 64) ?? null,
    };
    await place.table.add({
      tenant: place.tenant,
      at,
      owner: owner?.name ?? null,
      actor: acting?.name ?? null,
      entry,
    });
  }

  async #forget(user: object, provider: string): Promise<void> {
    const users = this.#providers().find(({ name }) => name === provider);
    // In a transaction, an entry may be waiting for that to end.
    if (!users?.isInTransaction) await Promise.all(this.#waiting);
    const place = await this.#place();
    if (users) await place?.table.forget(place.tenant, await nameOf(users, user));
  }

  /** `undefined` where an app with tenants has none. */
  async #place(): Promise<{ table: AuditTable; tenant: string } | undefined> {
    const tenant = currentTenant();
    if (this.kit.context.tenants && !tenant?.id) return undefined;
    const table = await this.#tables.current();
    if (table && this.#tables.isPerTenant) this.#pruneIfDue(table);
    return table && { table, tenant: tenant?.tag ?? '' };
  }

  /** On use, because a timer for each tenant would keep its DataSource alive. */
  #pruneIfDue(table: AuditTable): void {
    if (Date.now() - table.prunedAt < MINUTE) return;
    table.prunedAt = Date.now();
    // The database has logged its failure, and the next use tries again.
    this.#track(table.prune(this.#horizon).then(ignore, ignore));
  }

  #track(work: Promise<void>): void {
    this.#waiting.add(work);
    void work.then(() => this.#waiting.delete(work));
  }

  async #named(guard: string | undefined, user: object | undefined) {
    const users = guard === undefined ? undefined : this.#usersOf(guard);
    return users && user && { name: await nameOf(users, user), id: plainIdOf(users, user) };
  }

  #usersOf(name: string): Users | undefined {
    const guard = this.guards.names.includes(name) && this.guards.get(name);
    return guard instanceof ProviderGuard ? (guard.users as Users) : undefined;
  }

  #providers(): Users[] {
    return this.guards.all().flatMap(({ name }) => this.#usersOf(name) ?? []);
  }
}

function ignore(): void {}
