import type { AuthStore } from '../contracts/auth-store.js';
import { extrasOf, type RecordKey } from '../contracts/store-extras.js';
import { mapFew } from '../support/map-few.js';
import { userOfToken } from './own-tokens.js';
import type { NamingFacts } from '../records/lasting/owner-names.js';
import { ownerId, userKeysOf, type UserGroup } from '../records/lasting/user-groups.js';

const SAMPLE = 1000;
const KINDS_BY_USER = ['totp', 'verified'];

/** Some of the first release's records: the ids of those that a user has one of, and the tokens. */
interface Sample {
  ids: Set<string>;
  tokens: { owner: string | null; user: string }[];
}

/**
 * For the first start after the upgrade. The first release filed records under the provider's name, which the same
 * deploy may have changed. We try the table's name, and else report records that fit no provider.
 */
export async function findFormerNames(
  groups: UserGroup[],
  everyGroup: UserGroup[],
  stores: AuthStore[],
): Promise<NamingFacts['findings']> {
  const configured = everyGroup.flatMap(({ providers }) => providers);
  const guessesFor = (group: UserGroup) => {
    const table = group.table?.layout.source.path.split('.').pop()!.toLowerCase();
    return table ? [table, `${table}s`].filter((name) => !configured.includes(name)) : [];
  };
  const sample: Sample = { ids: new Set(), tokens: [] };
  for (const store of stores) {
    // Some hosts of Redis forbid scans. In an outage, the other way fails too.
    if (await sampleByScan(store, sample).catch(() => false)) continue;
    for (const group of everyGroup) await sampleByUser(store, group, guessesFor(group), sample);
  }

  const { ids, tokens } = sample;
  const ownsToken = (name: string) => tokens.some(({ owner, user }) => owner === ownerId(name, user));
  const found = new Map<UserGroup, string>();
  let idsFit = ids.size === 0;
  for (const group of everyGroup) {
    const guesses = guessesFor(group);
    const ofIds = ids.size > 0 ? await nameOfIds(group, guesses, ids) : undefined;
    // We cannot list the users of an app's own provider, so any id may be theirs.
    if (ofIds || !group.table) idsFit = true;
    const former = ofIds ?? (group.providers.some(ownsToken) ? undefined : guesses.find(ownsToken));
    if (former && guesses.includes(former) && ![...found.values()].includes(former)) found.set(group, former);
  }
  const known = [...configured, ...found.values()];
  const tokensFit = tokens.every(({ owner, user }) => known.some((name) => owner === ownerId(name, user)));
  const doubt =
    idsFit && tokensFit ? undefined : 'there are records from before the upgrade that fit no provider';
  return new Map(groups.map((group) => [group, { formerName: found.get(group), doubt }]));
}

/** The name under which some user of this table has one of these records. A provider's own goes before a guess. */
async function nameOfIds(group: UserGroup, guesses: string[], ids: Set<string>): Promise<string | undefined> {
  let guessed: string | undefined;
  for await (const keys of userKeysOf(group)) {
    const fits = (name: string) => keys.some((key) => ids.has(ownerId(name, key)));
    const own = group.providers.find(fits);
    if (own) return own;
    guessed ??= guesses.find(fits);
  }
  return guessed;
}

/** `false` if the store cannot list its records. */
async function sampleByScan(store: AuthStore, { ids, tokens }: Sample): Promise<boolean> {
  const pages = extrasOf(store).scan?.(['token', ...KINDS_BY_USER]);
  if (!pages) return false;
  const tokenKeys: RecordKey[] = [];
  for await (const keys of pages) {
    for (const key of keys) {
      if (key.kind !== 'token' && ids.size < SAMPLE) ids.add(key.id);
      if (key.kind === 'token' && tokenKeys.length < SAMPLE) tokenKeys.push(key);
    }
  }
  for (const record of await mapFew(tokenKeys, ({ kind, id }) => store.get(kind, id))) {
    const user = record && userOfToken(record);
    if (user) tokens.push({ owner: record.owner, user });
  }
  return true;
}

/** Asks for the records of the table's first users, under each name that they may have. */
async function sampleByUser(
  store: AuthStore,
  group: UserGroup,
  guesses: string[],
  sample: Sample,
): Promise<void> {
  // A table whose provider has its very name is unlikely to have had another.
  if (guesses.length < 2) return;
  for await (const keys of userKeysOf(group)) {
    for (const user of keys) {
      const asked = [...group.providers, ...guesses].map(async (name) => {
        const owner = ownerId(name, user);
        for (const kind of KINDS_BY_USER) if (await store.get(kind, owner)) sample.ids.add(owner);
        if ((await store.list('token', owner)).length > 0) sample.tokens.push({ owner, user });
      });
      await Promise.all(asked);
    }
    return;
  }
}
