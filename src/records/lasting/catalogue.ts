import type { AuthStore } from '../../contracts/auth-store.js';
import { Records } from '../records.js';
import { describeTable } from '../../sql/describe-table.js';
import { bookkeeping } from '../../support/bookkeeping.js';
import { FOREVER } from '../../support/duration.js';
import { logger } from '../../support/errors.js';
import { randomToken } from '../../support/secrets.js';
import { findFormerNames } from '../../upgrade/first-start.js';
import { warnIfNoneCame } from './first-release/warn-if-none-came.js';
import { assignNames, type Renames, type TableEntry } from './owner-names.js';
import type { UserGroup } from './user-groups.js';

/** The one record in which a lasting store describes itself. */
export interface Catalogue {
  id: string;
  /** Every lasting kind that was ever on, so that `forgetUser` finds those of a feature that is off. */
  kinds: string[];
  tables: TableEntry[];
}

export interface CatalogueRequest {
  lasting: AuthStore;
  store: AuthStore;
  groups: UserGroup[];
  everyGroup: UserGroup[];
  kinds: string[];
  renames: Renames;
  /** The owner names of the app's other lasting stores. */
  taken: string[];
  /** Every provider of the app, where `everyGroup` is only those of one tenant's database, or of none. */
  allProviders?: string[];
}

const [OWN, COPY] = ['catalogue', 'catalogue-copy'];
const SAVING = 'Noting the kinds and tables of lasting records';
const recordsIn = (store: AuthStore) => new Records<Catalogue>(store, 'lasting');
const entryOf = (id: string, value: Catalogue) => ({
  id,
  owner: null,
  value,
  expiresAt: Date.now() + FOREVER,
});

export async function readCatalogue(lasting: AuthStore): Promise<Catalogue | undefined> {
  return (await recordsIn(lasting).get(OWN))?.value;
}

/** Brings the catalogue up to date with the configuration, and gives each group's entry in it. */
export async function updateCatalogue(request: CatalogueRequest) {
  const { lasting, store, groups, everyGroup, renames, taken, allProviders } = request;
  const records = recordsIn(lasting);
  const isOnlyOne = !allProviders && groups.length === everyGroup.length;
  const own = await readCatalogue(lasting);
  const before = own ?? (isOnlyOne ? await predecessorIn(store) : undefined);
  const facts = {
    renames,
    taken,
    configured: allProviders ?? everyGroup.flatMap(({ providers }) => providers),
    gone: await goneTables(before?.tables ?? [], groups),
    findings:
      before || allProviders
        ? undefined
        : await findFormerNames(groups, everyGroup, [...new Set([store, lasting])]),
  };
  if (facts.findings && request.kinds.includes('totp')) await warnIfNoneCame(groups, store);
  const revise = ({ id, kinds, tables }: Catalogue): Catalogue => ({
    id,
    kinds: [...new Set([...kinds, ...request.kinds])],
    tables: assignNames(tables, groups, facts).entries,
  });

  const revised = revise(own ?? { kinds: [], tables: [], ...before, id: randomToken(9) });
  const save = async () => {
    if (!own) await records.create(entryOf(OWN, revised));
    const stored = await records.update(OWN, ({ value }) => {
      const next = revise(value);
      return JSON.stringify(next) === JSON.stringify(value) ? undefined : { value: next };
    });
    return stored!.value;
  };
  // Nothing may be filed under a random name or id that the next start would not find. The rest, it works out again.
  const known = before?.tables.flatMap(({ names }) => names) ?? [];
  const isRandom = (name: string) => name.includes('#') && !known.includes(name);
  const mustSave = (!own && lasting !== store) || revised.tables.some(({ names }) => names.some(isRandom));
  const catalogue = mustSave ? await save() : ((await bookkeeping(SAVING, save)) ?? revised);
  if (isOnlyOne && lasting !== store)
    await bookkeeping(`${SAVING} in "store"`, () => recordsIn(store).put(entryOf(COPY, catalogue)));
  return { catalogue, entries: assignNames(catalogue.tables, groups, facts).assigned };
}

/** The catalogue of the lasting store that the app had before this new one, as far as `store` knows of it. */
async function predecessorIn(store: AuthStore): Promise<Catalogue | undefined> {
  const copy = await recordsIn(store).get(COPY);
  if (!copy) return readCatalogue(store);
  logger.warn(
    'The lasting store is empty, but this app has had another. Records that have no copy in "store" stayed there. ' +
      'Set "lastingStore" back, or copy its records over, or users may be without their second factor.',
  );
  return copy.value;
}

async function goneTables(entries: TableEntry[], groups: UserGroup[]): Promise<string[]> {
  const gone: string[] = [];
  for (const { table, providers } of entries) {
    const now = groups.find((group) => group.providers.some((name) => providers.includes(name)))?.table;
    if (table === null || !now || now.layout.source.path === table) continue;
    if ((await describeTable(now.db, now.db.table(table))).length === 0) gone.push(table);
  }
  return gone;
}
