import { randomToken } from '../../support/secrets.js';
import type { UserGroup } from './user-groups.js';

/** One users table in the catalogue. Its records are filed under `names`, which its providers had when we first saw it, and keep after a rename. */
export interface TableEntry {
  /** `null` for a provider of the app's own. */
  table: string | null;
  database: string | null;
  /** As they were called at the latest start. */
  providers: string[];
  names: string[];
  /** Why these users may have records under a name that is not among `names`. */
  doubt?: string;
}

export type Renames = Readonly<Record<string, string | false>>;

export interface NamingFacts {
  renames: Renames;
  /** Every provider of the app. */
  configured: string[];
  /** The names that the app's other lasting stores use. */
  taken: string[];
  /** The tables of entries that no longer exist. */
  gone: string[];
  /** Whether there are records from before the catalogue that belong to no provider's users. */
  hasStrays: boolean;
}

function describe({ providers, table, database }: UserGroup): Omit<TableEntry, 'names'> {
  return { table: table?.name ?? null, database, providers };
}

const withoutSchema = (path: string | null) => path?.split('.').pop()!.toLowerCase();

/** Gives the entries as they should be stored, and each group's own. */
export function assignNames(stored: TableEntry[], groups: UserGroup[], facts: NamingFacts) {
  const entries = structuredClone(stored);
  const assigned = matchEntries(entries, groups, facts);
  const unclaimed = entries.filter((entry) => ![...assigned.values()].includes(entry));
  for (const group of groups) {
    let entry = assigned.get(group);
    if (!entry) entries.push((entry = newEntry(group, entries, unclaimed, facts)));
    assigned.set(group, Object.assign(entry, describe(group)));
  }
  for (const [group, entry] of assigned) {
    for (const provider of group.providers.filter((name) => Object.hasOwn(facts.renames, name))) {
      delete entry.doubt;
      const former = facts.renames[provider];
      if (!former) continue;
      const earlier = unclaimed.find(({ providers }) => providers.includes(former));
      if (earlier) entries.splice(0, Infinity, ...entries.filter((one) => one !== earlier));
      // A name that another table still uses would give its users' records to these.
      const inUse = [...facts.taken, ...entries.flatMap(({ names }) => names)];
      const added = (earlier?.names ?? [former]).filter((name) => !inUse.includes(name));
      entry.names.unshift(...added);
    }
  }
  return { entries, assigned };
}

function matchEntries(entries: TableEntry[], groups: UserGroup[], { gone }: NamingFacts) {
  type Rule = (entry: TableEntry, now: Omit<TableEntry, 'names'>) => boolean;
  const table: Rule = (entry, now) => now.table !== null && entry.table === now.table;
  const database: Rule = (entry, now) => table(entry, now) && entry.database === now.database;
  const provider: Rule = (entry, now) => now.providers.some((name) => entry.providers.includes(name));
  // The surest rule comes first. The last one follows a provider whose table was renamed, or that has no table.
  const rules: Rule[] = [
    (entry, now) => database(entry, now) && provider(entry, now),
    database,
    (entry, now) => table(entry, now) && provider(entry, now),
    table,
    (entry, now) =>
      provider(entry, now) &&
      (entry.table === null ||
        now.table === null ||
        gone.includes(entry.table) ||
        withoutSchema(entry.table) === withoutSchema(now.table)),
  ];
  const assigned = new Map<UserGroup, TableEntry>();
  for (const rule of rules) {
    for (const group of groups.filter((one) => !assigned.has(one))) {
      const claimed = [...assigned.values()];
      const entry = entries.find((one) => !claimed.includes(one) && rule(one, describe(group)));
      if (entry) assigned.set(group, entry);
    }
  }
  return assigned;
}

function newEntry(
  group: UserGroup,
  all: TableEntry[],
  unclaimed: TableEntry[],
  facts: NamingFacts,
): TableEntry {
  const inUse = [...facts.taken, ...all.flatMap(({ names }) => names)];
  const names = group.providers.map((name) => (inUse.includes(name) ? `${name}#${randomToken(6)}` : name));
  const left = unclaimed.find(({ providers }) =>
    providers.some((name) => group.providers.includes(name) || !facts.configured.includes(name)),
  );
  const leftDoubt =
    left &&
    `the provider "${left.providers[0]}"${left.table ? ` on the table "${left.table}"` : ''} has gone, and this one is new`;
  const doubt = facts.hasStrays
    ? 'there are records from before the upgrade that fit no provider'
    : leftDoubt;
  return { ...describe(group), names, doubt };
}

/** The entry's names, first the one to write under. While nothing is renamed, that is the provider's own. */
export function namesFor(provider: string, { names, providers }: TableEntry): string[] {
  return providers.includes(names[0]!) && names.includes(provider)
    ? [...new Set([provider, ...names])]
    : names;
}
