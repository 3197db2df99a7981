import type { AuditRecord, AuditStore } from '../contracts/audit-store.js';
import { isOwnEvent } from '../events/event-types.js';
import { unavailable } from '../support/errors.js';
import { toEntry, toTexts } from './audit-format.js';

const PAGE = 200;
const MAX_TRIES = 100;

/**
 * Deletes the entries about a user, who goes by `names`. Those that have an actor stay, without the user's details.
 *
 * A store can only add records and delete all of an owner's. So what is to stay first waits under a tenant that no
 * request has, and then comes back with its old time. After a failure at any step, the next call finishes the work.
 */
export async function forgetUser(
  store: Pick<AuditStore, 'add' | 'list' | 'forget'>,
  tenant: string,
  names: string[],
  after: number,
): Promise<void> {
  // No tenant's tag has a dot.
  const aside = `${tenant}.kept`;
  for (const owner of names) {
    for await (const record of allOf(tenant, owner)) {
      const kept = record.actor !== null && !names.includes(record.actor) && withoutUser(record);
      if (kept) await store.add({ ...record, ...kept, tenant: aside });
    }
    await store.forget(tenant, owner);
    for await (const record of allOf(aside, owner)) await putBack({ ...record, tenant, owner: null });
    // Also if none of theirs has waited: they may be the actor in one of another user's.
    await store.forget(aside, owner);
  }

  async function* allOf(tenant: string, owner: string): AsyncGenerator<AuditRecord> {
    for (let before: number | undefined; ;) {
      const page = await store.list({ tenant, owner, after, ...(before && { before }), limit: PAGE });
      yield* page;
      if (page.length < PAGE) return;
      before = page.at(-1)!.at;
    }
  }

  /** Its time is taken if an earlier call has put it back, or if another instance has just written an entry. */
  async function putBack(record: AuditRecord): Promise<void> {
    for (let { at } = record; at < record.at + MAX_TRIES; at++) {
      if (await store.add({ ...record, at })) return;
      const [there] = await store.list({ tenant, after: at - 1, before: at + 1, limit: 1 });
      if (there?.owner === null && there.data === record.data) return;
    }
    throw unavailable('Removing a user from the audit log', 'other instances kept coming first');
  }
}

/** Only the fields that cannot name the user. `undefined` for a damaged entry, which must not keep a user from being forgotten. */
function withoutUser(record: AuditRecord): ReturnType<typeof toTexts> | undefined {
  try {
    const { type, guard, ip, userAgent, actor, actorGuard, byOther, action } = toEntry(record);
    // We know the actions of our own types. An app's or a feature's may hold anything.
    const what = { type, guard, user: null, action: isOwnEvent(type) ? action : null };
    return toTexts({ ...what, ip, userAgent, actor, actorGuard, byOther });
  } catch {
    return undefined;
  }
}
