import type { UserId } from '../contracts/user-provider.js';
import type { Happening } from '../events/auth-events.js';
import { AFTER_ANSWER, type AuthEventType } from '../events/event-types.js';
import type { GuardKit } from '../guards/guard-kit.js';
import type { GuardRegistry } from '../guards/guard-registry.js';
import { ProviderGuard } from '../guards/provider.guard.js';
import type { Users } from '../providers/users.js';
import { bookkeeping, REQUEST_PATIENCE } from '../support/bookkeeping.js';
import { atMost } from '../support/deadline.js';
import { unavailable } from '../support/errors.js';
import { currentTenant, currentTenantId, inTenant } from '../support/tenant.js';
import { readAppEntry } from './app-entry.js';
import type { AuditEntry, AuditQuery, AuditSource, NewAuditEntry } from './audit-log.js';
import { keyOf, nameOf, namesOf, nameWithoutProvider, plainIdOf } from './audit-names.js';
import { readPaging } from './audit-query.js';
import type { AuditEntries } from './audit-entries.js';
import { AuditStores, type AuditSettings } from './audit-stores.js';
import { hasRoom, isLimited } from './flood-limits.js';
import { PendingEntries } from './pending-entries.js';

/** Steps of a login or of an ordinary request. Every other type is recorded, so a new feature's events are too. */
const UNRECORDED = new Set<AuthEventType>(['attempting', 'validated', 'authenticated', 'mailFailed']);
/** For one tenant, and for all. What a guest can cause gets a tenth of the room. */
const MAX_WAITING = { own: 10_000, total: 50_000 };
const WRITING = 'Writing to the audit log';
/** In milliseconds. */
const MAX_LEAD = 500;

/** Writes events to the log, and reads them back. It keeps nothing that a visitor typed into a form. */
export class AuditTrail implements AuditSource {
  readonly #stores: AuditStores;
  readonly #pending = new PendingEntries();
  #lastAt = 0;
  #stopPruning?: () => Promise<void>;

  constructor(
    private readonly kit: GuardKit,
    private readonly guards: GuardRegistry,
    settings: AuditSettings,
  ) {
    this.#stores = new AuditStores(settings, () => this.#providers(), kit.userRecords.namedStore);
    kit.events.recorder = { wants: (type) => !UNRECORDED.has(type), record: (event) => this.#record(event) };
    kit.userRecords.onForget((user, provider) => this.#forget(user, provider));
  }

  async start(): Promise<void> {
    if (this.#stores.isPerTenant) return;
    this.#stopPruning = (await this.#stores.current())!.pruner.everyMinute();
  }

  async stop(): Promise<void> {
    await Promise.all([this.#stopPruning?.(), this.#pending.allWritten()]);
  }

  async prune(): Promise<number> {
    return (await (await this.#stores.current())?.pruner.all()) ?? 0;
  }

  async list(query: AuditQuery): Promise<AuditEntry[]> {
    const { user, guard = this.guards.defaultName, asActor = true } = query;
    const paging = readPaging(query);
    await this.#pending.ownWritten();
    const { entries, tenant } = (await this.#current()) ?? {};
    if (!entries) return [];
    const page = { tenant: tenant!, ...paging };
    // `null` is refused below: a guest's `auth.user()` must not open the whole log.
    if (user === undefined) return entries.list(page);
    const names = await namesOf(this.#usersOrFail(guard, 'list'), user, this.#providers());
    const columns = asActor ? (['owner', 'actor'] as const) : (['owner'] as const);
    const found = await Promise.all(
      columns.flatMap((column) => names.map((name) => entries.list({ ...page, [column]: name }))),
    );
    const byTime = new Map(found.flat().map((entry) => [entry.at.getTime(), entry]));
    return [...byTime.values()].sort((a, b) => b.at.getTime() - a.at.getTime()).slice(0, paging.limit);
  }

  async record(entry: NewAuditEntry): Promise<void> {
    const event = readAppEntry(entry, this.guards);
    // Writing reports no failure to the caller, so a user who is none is refused here.
    if (event.user !== undefined) keyOf(this.#usersOrFail(event.guard, 'record'), event.user);
    await this.#record(await this.kit.events.withActor(event));
  }

  async #record(event: Happening): Promise<void> {
    const { type, guard, actor, actorGuard, byOther, actorTenant } = event;
    const { tenants } = this.kit.context;
    if (actorTenant === undefined || !tenants) return this.#enqueue(event);
    // An id means somebody else in another tenant. So each of the two logs gets an entry that names only its own user.
    const theirs = { type, guard, actor, actorGuard, byOther, data: { tenant: currentTenantId() } };
    await Promise.all([
      this.#enqueue({ ...event, actor: undefined }, isLimited(event)),
      inTenant(tenants.named(actorTenant), () => this.#enqueue(theirs)),
    ]);
  }

  async #enqueue(event: Happening, limited = isLimited(event)): Promise<void> {
    const [{ own, total }, share] = [this.#pending.count, limited ? 0.1 : 1];
    if (own >= MAX_WAITING.own * share || total >= MAX_WAITING.total * share) {
      if (!limited)
        await bookkeeping(WRITING, () => Promise.reject(new Error('too many entries are waiting')));
      return;
    }
    const writing = bookkeeping(WRITING, () => this.#write(event, limited));
    this.#pending.add(writing);
    // A guess must take as long whether or not it is recorded. On SQLite, the write waits for the app's transaction.
    if (!limited && !this.#usersOf(event.guard)?.isInTransaction) await atMost(REQUEST_PATIENCE, writing);
  }

  async #write(event: Happening, limited: boolean): Promise<void> {
    const { type, guard, user, actor, actorGuard, byOther, action, device } = event;
    // Listeners get the event's own, and may change it before this entry has its turn.
    const data = event.data && { ...event.data };
    // Without an actor, the user would be shown somebody else's address and browser as their own.
    const request = AFTER_ANSWER in event ? undefined : this.kit.context.find();
    const [now, ip] = [Date.now(), AFTER_ANSWER in event ? undefined : event.ip];
    // Each entry gets a later millisecond than the last, before any await, to keep the order of the events.
    // A flood, most of which is never written, must not push those times far ahead of the real clock.
    const at = Math.max(now, this.#lastAt + 1);
    if (!limited || at - now < MAX_LEAD) this.#lastAt = at;
    const log = await this.#current();
    if (!log) return;
    const [owner, acting] = await Promise.all([
      this.#named(guard, user),
      this.#namedActor(actorGuard, actor),
    ]);
    const entry = {
      type,
      guard,
      user: owner?.id ?? null,
      ip: (ip ?? request?.ip)?.slice(0, 64) ?? null,
      userAgent: request?.header('user-agent')?.slice(0, 256) ?? null,
      actor: acting?.id ?? null,
      actorGuard: actorGuard ?? null,
      byOther,
      action: action?.slice(0, 64) ?? null,
      device: device?.slice(0, 256),
      data,
    };
    const { entries, tenant } = log;
    // What guests cause has a line of its own, so that a flood holds up no login.
    await entries.writer.run(`${tenant} ${limited}`, async () => {
      if (limited && !(await hasRoom(this.kit.store, type, (acting ?? owner)?.name ?? null))) return;
      await entries.add({ tenant, at, owner: owner?.name ?? null, actor: acting?.name ?? null }, entry);
    });
  }

  async #forget(user: object, provider: string): Promise<void> {
    const all = this.#providers();
    const users = all.find(({ name }) => name === provider);
    // An entry that is still on its way would outlive this. In a transaction, it may be waiting for that to end.
    if (users?.isInTransaction) await this.#pending.ownWritten(REQUEST_PATIENCE);
    else if (!(await this.#pending.ownWritten()))
      throw unavailable('Removing a user from the audit log', 'earlier entries are still not written');
    const log = await this.#current();
    if (users) await log?.entries.forget(log.tenant, await namesOf(users, user, all));
  }

  /** The current tenant's log. `undefined` for code that runs for no tenant in an app that has them. */
  async #current(): Promise<{ entries: AuditEntries; tenant: string } | undefined> {
    const tenant = currentTenant();
    if (this.kit.context.tenants && !tenant?.id) return undefined;
    const entries = await this.#stores.current();
    if (this.#stores.isPerTenant) entries?.pruner.ifDue();
    return entries && { entries, tenant: tenant?.tag ?? '' };
  }

  async #named(guard: string, user: object | UserId | undefined) {
    const users = this.#usersOf(guard);
    if (!users || user === undefined || user === null) return undefined;
    return { name: await nameOf(users, user), id: plainIdOf(users, user) };
  }

  async #namedActor(guard: string | undefined, actor: object | undefined) {
    if (guard === undefined || !actor) return undefined;
    return (await this.#named(guard, actor)) ?? nameWithoutProvider(guard, actor);
  }

  #usersOrFail(guard: string, method: string): Users {
    this.guards.assertKnown(guard);
    const users = this.#usersOf(guard);
    if (users) return users;
    throw new TypeError(
      `The guard "${guard}" has no provider. Name one that has: ${method}({ user, guard }).`,
    );
  }

  #usersOf(name: string): Users | undefined {
    const guard = this.guards.names.includes(name) && this.guards.get(name);
    return guard instanceof ProviderGuard ? (guard.users as Users) : undefined;
  }

  #providers(): Users[] {
    return this.guards.all().flatMap(({ name }) => this.#usersOf(name) ?? []);
  }
}
