import type { Value } from '../contracts/app-table.js';
import { mapFew } from '../support/map-few.js';
import { currentTenantId } from '../support/tenant.js';
import { toUserKey } from './user-key.js';
import type { Users } from './users.js';

/** The one spelling of each integer. */
export const INTEGER = /^(0|-?[1-9]\d{0,64})$/;

/** As a number where that is exact. */
export function plainInteger(text: string): Value {
  return INTEGER.test(text) && Number.isSafeInteger(Number(text)) ? Number(text) : text;
}

/** `undefined` for what is neither text nor a number, and for text that would be cut or changed on its way. */
export function plainText(value: unknown): string | undefined {
  if (typeof value === 'number') return Number.isFinite(value) ? String(value) : undefined;
  return typeof value === 'string' && !/[\0\p{Surrogate}]/u.test(value) ? value : undefined;
}

/** The user's id as a column of the app's tables gives it. */
export function plainIdOf(users: Users, user: object): Value {
  const key = users.keyOf(user);
  const plain = users.extras?.plainId(users.idOf(user));
  return plain ?? (/^[nb]/i.test(key) ? plainInteger(key.slice(1)) : key.slice(1));
}

/** In order. Only the very text that `plainIdOf` gives finds a user. */
export async function byPlainIds(users: Users, ids: unknown[]): Promise<(object | null)[]> {
  const texts = ids.map(plainText);
  const wanted = [...new Set(texts)].filter((text): text is string => Boolean(text));
  const found = await (users.extras ? fromOurs(users, wanted) : fromTheApps(users, wanted));
  const byText = new Map(found.map((user) => [String(plainIdOf(users, user)), user]));
  return texts.map((text) => (text && byText.get(text)) || null);
}

async function fromOurs(users: Users, texts: string[]): Promise<object[]> {
  const table = users.hasTenants && currentTenantId() === null ? undefined : await users.extras!.findTable();
  if (!table) return [];
  const ids = await mapFew(texts, (text) => table.idOfPlain(text));
  return users.provider.retrieveByIds!(ids.filter((id) => id !== undefined));
}

/** We do not know the type of its ids, so we try each that the text may stand for. */
async function fromTheApps(users: Users, texts: string[]): Promise<object[]> {
  async function find(text: string) {
    const bytes = /^([\da-f]{2}){16}$/.test(text) ? [Buffer.from(text, 'hex')] : [];
    for (const id of new Set([plainInteger(text), text, ...bytes])) {
      const user = await users.byKey(toUserKey(id)!);
      if (user) return [user];
    }
    return [];
  }
  return (await mapFew(texts, find, users.provider.retrieveByIds ? texts.length : undefined)).flat();
}
