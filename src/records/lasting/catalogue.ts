import type { AuthStore } from '../../contracts/auth-store.js';
import { bookkeeping } from '../../support/bookkeeping.js';
import { logger } from '../../support/errors.js';
import { randomToken } from '../../support/secrets.js';
import { forever, Records } from '../records.js';
import type { LastingOptions } from './lasting-options.js';
import { assignNames, type NamingFacts, type TableEntry } from './owner-names.js';
import type { UserGroup } from './user-groups.js';

/** The one record in which a lasting store describes itself. */
export interface Catalogue {
  id: string;
  /** Every lasting kind that was ever on, so that `forgetUser` finds those of a feature that is off. */
  kinds: string[];
  tables: TableEntry[];
}

/** What one lasting store holds under today's options. */
export interface Contents {
  groups: UserGroup[];
  kinds: string[];
  /** Whether it is the app's only lasting store. */
  isAlone: boolean;
  /** The owner names that the app's other lasting stores use. */
  taken: string[];
  /** Asked only before there is a catalogue. */
  findsStrays(): Promise<boolean | undefined>;
}

const [OWN, COPY] = ['catalogue', 'catalogue-copy'];
const SAVING = 'Noting the kinds and tables of lasting records';
const recordsIn = (store: AuthStore) => new Records<Catalogue>(store, 'lasting');

export async function readCatalogue(lasting: AuthStore): Promise<Catalogue | undefined> {
  return (await recordsIn(lasting).get(OWN))?.value;
}

/** Whether this store has ever been a lasting store. */
export const hasCatalogue = async (store: AuthStore) => (await readCatalogue(store)) !== undefined;

/** Brings the catalogue up to date with the options, and gives each group's entry in it. */
export async function updateCatalogue(lasting: AuthStore, options: LastingOptions, contents: Contents) {
  const [{ store, renames }, { groups, isAlone, taken }] = [options, contents];
  const records = recordsIn(lasting);
  const own = await readCatalogue(lasting);
  const before = own ?? (isAlone ? await predecessorIn(store) : undefined);
  const facts: NamingFacts = {
    renames,
    taken,
    configured: options.providers().map(({ name }) => name),
    gone: await goneTables(before?.tables ?? [], groups),
    hasStrays: !before && (await contents.findsStrays()) === true,
  };
  const revise = ({ id, kinds, tables }: Catalogue): Catalogue => ({
    id,
    kinds: [...new Set([...kinds, ...contents.kinds])],
    tables: assignNames(tables, groups, facts).entries,
  });

  const revised = revise(own ?? { kinds: [], tables: [], ...before, id: randomToken(9) });
  const save = async () => {
    if (!own) await records.create(forever(OWN, revised));
    const stored = await records.update(OWN, ({ value }) => {
      const next = revise(value);
      return JSON.stringify(next) === JSON.stringify(value) ? undefined : { value: next };
    });
    return stored!.value;
  };
  // A random name or id must be saved before a record is filed under it. The next start can work out all the rest again.
  const known = before?.tables.flatMap(({ names }) => names) ?? [];
  const isRandom = (name: string) => name.includes('#') && !known.includes(name);
  const mustSave = (!own && lasting !== store) || revised.tables.some(({ names }) => names.some(isRandom));
  const catalogue = mustSave ? await save() : ((await bookkeeping(SAVING, save)) ?? revised);
  // By this copy we notice a lasting store that has been swapped for an empty one.
  if (isAlone && lasting !== store)
    await bookkeeping(`${SAVING} in "store"`, () => recordsIn(store).put(forever(COPY, catalogue)));
  return { catalogue, tables: assignNames(catalogue.tables, groups, facts).assigned };
}

/** The catalogue of the lasting store that the app had before this new one, as far as `store` knows of it. */
async function predecessorIn(store: AuthStore): Promise<Catalogue | undefined> {
  const copy = await recordsIn(store).get(COPY);
  if (!copy) return readCatalogue(store);
  logger.warn(
    'The lasting store is empty, but this app has had another, and its records are still there. ' +
      'Set "lastingStore" back, or copy its records over, or users may be without their second factor.',
  );
  return copy.value;
}

async function goneTables(entries: TableEntry[], groups: UserGroup[]): Promise<string[]> {
  const gone: string[] = [];
  for (const { table, providers } of entries) {
    const now = groups.find((group) => group.providers.some((name) => providers.includes(name)))?.table;
    if (table !== null && now && now.name !== table && !(await now.database.hasTable(table)))
      gone.push(table);
  }
  return gone;
}
