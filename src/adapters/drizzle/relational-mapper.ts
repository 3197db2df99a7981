import type { GenericUser } from '../../contracts/user-provider.js';
import type { Database } from '../../sql/database.js';
import { libraryMapper } from '../../sql/library/library-mapper.js';
import type { TableLayout } from '../../sql/users/table-layout.js';
import { ownCopy, type UserMapper } from '../../sql/users/user-mapper.js';
import { misconfigured } from '../../support/errors.js';
import { conceal } from '../../providers/foreign-secrets.js';
import { describe, type Db } from './db.js';

/** The properties that play a part. */
interface Fields {
  id: string;
  tenant?: string;
  secret: string[];
  concealed: string[];
}

interface Selection {
  columns?: Record<string, boolean>;
  with?: Record<string, Selection | boolean>;
}

type Operators = Record<'and' | 'eq' | 'inArray', (...operands: unknown[]) => unknown>;

/** Leaves relations to Drizzle's relational query. */
export function relationalMapper<U extends object>(
  db: Database,
  drizzle: Db,
  layout: TableLayout,
  options: { table?: object; with?: object },
  { id, tenant, secret, concealed }: Fields,
  option: string,
): UserMapper<U> {
  const { fullSchema, schema = {} } = drizzle._;
  const keyOf = (table?: object) => Object.keys(schema).find((key) => fullSchema[key] === table);
  const top = { with: options.with } as Selection;
  const own = keyOf(options.table);
  if (own === undefined)
    throw misconfigured(
      `${option}.with`,
      'needs the table and its relations in the "schema" option of drizzle().',
    );
  let runsAppCode = false;

  /** A relation may lead to other users, such as a manager. Their secrets are not asked for either. */
  function withoutSecrets(key: string, selection: Selection): Selection {
    const all = describe(fullSchema[key])!.columns;
    runsAppCode ||= Object.values(all).some(({ columnType }) => columnType.endsWith('CustomColumn'));
    const related = Object.entries(selection.with ?? {}).map(([name, inner]) => {
      const table = schema[key]!.relations[name]?.referencedTable;
      const next = table && keyOf(table);
      if (!next)
        throw misconfigured(
          `${option}.with`,
          `names "${name}", which is no relation of ${key} in the "schema" of drizzle().`,
        );
      return [name, inner && withoutSecrets(next, inner === true ? {} : inner)] as const;
    });
    const safe = { ...selection, with: Object.fromEntries(related) };
    if (key !== own) return safe;
    const left = [...secret, ...(selection === top ? [] : concealed)];
    const { columns = {} } = selection;
    const isWanted = (name: string) => columns[name] ?? !Object.values(columns).includes(true);
    const kept = Object.keys(all).filter((name) => isWanted(name) && !left.includes(name));
    return { ...safe, columns: Object.fromEntries(kept.map((name) => [name, true])) };
  }

  const selection = withoutSecrets(own, top);
  return libraryMapper<U, Db>(db, layout, {
    client: drizzle,
    dependsOnRequest: runsAppCode,
    copy: concealed.length === 0 ? (user) => ownCopy(user) as U : undefined,
    async find(on, ids, ofTenant) {
      const where = (fields: GenericUser, { and, eq, inArray }: Operators) =>
        and(
          inArray(
            fields[id],
            ids.map((one) => layout.id.fromStored(one)),
          ),
          tenant && eq(fields[tenant], layout.tenant!.fromStored(ofTenant)),
        );
      const users = await on.query[own]!.findMany({ ...selection, where });
      for (const user of users) for (const property of concealed) conceal(user as GenericUser, property);
      return users as U[];
    },
  });
}
