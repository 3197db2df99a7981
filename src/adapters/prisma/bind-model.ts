import type { GenericUser } from '../../contracts/user-provider.js';
import type { Database } from '../../sql/database.js';
import { libraryMapper } from '../../sql/library/library-mapper.js';
import type { Column } from '../../sql/users/column.js';
import type { TableBinding } from '../../sql/users/open-table.js';
import type { MappedColumn, TableLayout } from '../../sql/users/table-layout.js';
import { ownCopy } from '../../sql/users/user-mapper.js';
import { misconfigured } from '../../support/errors.js';
import { conceal } from '../../providers/foreign-secrets.js';
import type { Client, Field } from './client.js';
import { mappedValuesOf, schemaOfModel } from './schema-text.js';

export interface ModelOptions {
  model?: string;
  include?: object;
  columns?: { id?: string };
}

interface Selection {
  select?: Record<string, Selection | boolean>;
  include?: Record<string, Selection | boolean>;
  omit?: Record<string, boolean>;
}

type Delegates<U> = Record<string, { findMany(query: object): PromiseLike<U[]> }>;

/** From what a raw query gives to what the model has. MySQL and SQLite give a flag as a number. */
const READERS: Record<string, (raw: unknown) => unknown> = {
  Boolean: (raw) => (raw instanceof Uint8Array ? raw.some(Boolean) : Boolean(Number(raw))),
  Int: Number,
  BigInt: (raw) => BigInt(raw as string),
  DateTime: (raw) => new Date(typeof raw === 'bigint' ? Number(raw) : (raw as string)),
};

const delegateOf = (model: string) => model[0]!.toLowerCase() + model.slice(1);

/** Reads from the client which table the model is in. Prisma itself makes the users, with its extensions. */
export function bindModel<U extends object>(
  db: Database,
  given: Client,
  options: ModelOptions,
  option: string,
): TableBinding<U> {
  const client = given.$primary?.() ?? given;
  const { models } = client._runtimeDataModel;
  const name = Object.keys(models).find((one) => [one, delegateOf(one)].includes(options.model!));
  if (name === undefined)
    throw misconfigured(
      `${option}.model`,
      `is no model of this client. Use one of: ${Object.keys(models).map(delegateOf).join(', ')}.`,
    );
  // The primary is the client as it was before the extension for replicas, which itself adds one callback.
  if (client !== given && countExtensions(given, name) > countExtensions(client, name) + 1)
    throw misconfigured(
      `${option}.client`,
      'has extensions after readReplicas(), which its primary lacks. Apply that one last.',
    );
  const { dbName, fields } = models[name]!;
  const mapped = fields.filter(({ kind }) => kind !== 'object').map((field) => mappingOf(client, field));
  const schema = db.dialect === 'postgres' ? schemaOfModel(client, name) : undefined;
  const fieldsOf = (columns: Column[]) =>
    mapped
      .filter((one) => columns.some((column) => column.name === one.name))
      .map(({ property }) => property);

  function mapper(layout: TableLayout, hidden: Column[]) {
    const [id, tenant] = [layout.id, layout.tenant].map((column) => {
      const [field] = column ? fieldsOf([column]) : [];
      if (column && !field)
        throw misconfigured(`${option}.model`, `has no field for the column "${column.name}".`);
      return field;
    });
    const secrets = { model: name!, hidden: fieldsOf(hidden), concealed: fieldsOf(layout.concealed) };
    const selection = withoutSecrets(
      client,
      secrets,
      { include: options.include } as Selection,
      `${option}.include`,
    );
    const query = { ...selection, omit: { ...selection.omit, [id!]: false } };
    const engine = client._engine;
    const tidy = (user: U) => {
      for (const field of secrets.concealed) conceal(user as GenericUser, field);
      return user;
    };

    return libraryMapper<U, Client>(db, layout, {
      client,
      dependsOnRequest: client._extensions.getAllQueryCallbacks(delegateOf(name!), 'findMany').length > 0,
      // An extension's computed fields belong to the object that Prisma has made.
      copy: client._extensions.isEmpty() && secrets.concealed.length === 0 ? copyOf : undefined,
      async find(on, ids, ofTenant) {
        // The row, and so the hash, would come from one database, and the user from another.
        if (on._engine !== engine)
          throw new Error(
            `"${option}.client" has changed its database. Give a function from the tenant to its client.`,
          );
        const where = {
          [id!]: { in: ids.map((one) => layout.id.hydrate(one)).filter(fitsPrisma) },
          ...(tenant && { [tenant]: layout.tenant!.hydrate(ofTenant) }),
        };
        return (await (on as unknown as Delegates<U>)[delegateOf(name!)]!.findMany({ ...query, where })).map(
          tidy,
        );
      },
    });
  }

  const path = [schema, dbName ?? name].filter(Boolean).join('.');
  return { source: { path, id: options.columns?.id, mapped }, mapper };
}

function countExtensions({ _extensions: all }: Client, model: string): number {
  const fields = Object.keys(all.getAllComputedFields(model) ?? {});
  return fields.length + all.getAllQueryCallbacks(delegateOf(model), 'findMany').length;
}

/** One integer beyond 64 bits would fail the query for all the ids in it. */
function fitsPrisma(id: unknown): boolean {
  if (typeof id === 'bigint') return id === BigInt.asIntN(64, id);
  return typeof id !== 'number' || Math.abs(id) <= Number.MAX_SAFE_INTEGER;
}

/** Prisma gives bytes as a plain Uint8Array. */
const copyOf = <U>(user: U) => ownCopy(user, (bytes) => bytes.slice()) as U;

function mappingOf(client: Client, { name, kind, type, dbName }: Field): MappedColumn {
  const stored = kind === 'enum' ? mappedValuesOf(client, type) : new Map<unknown, string>();
  const values = new Map<unknown, unknown>([...stored].map(([value, label]) => [label, value]));
  const fromStored = (label: unknown) => values.get(label) ?? label;
  return {
    property: name,
    name: dbName ?? name,
    transformed: stored.size > 0,
    toStored: (value) => stored.get(value) ?? value,
    fromStored,
    encode: (value) => (type === 'Json' ? JSON.stringify(value) : value),
    hydrate: (raw) => (raw === null ? null : (READERS[type] ?? fromStored)(raw)),
    valueOn: (user) => (user as GenericUser)[name],
    setValueOn: (user, value) => void ((user as GenericUser)[name] = value),
  };
}

/** A relation may lead to other users, such as a manager. Their secrets are not asked for either. */
function withoutSecrets(
  client: Client,
  secrets: { model: string; hidden: string[]; concealed: string[] },
  top: Selection,
  option: string,
): Selection {
  function visit(model: string, selection: Selection): Selection {
    const { fields } = client._runtimeDataModel.models[model]!;
    const left =
      model !== secrets.model ? [] : [...secrets.hidden, ...(selection === top ? [] : secrets.concealed)];
    const key = selection.select ? 'select' : 'include';
    const entries = Object.entries(selection[key] ?? {}).map(([name, inner]) => {
      const related = fields.find((field) => field.name === name && field.kind === 'object')?.type;
      if (!related && key === 'include' && name !== '_count')
        throw misconfigured(option, `names "${name}", which is no relation of ${model}.`);
      return [name, related && inner ? visit(related, inner === true ? {} : inner) : inner] as const;
    });
    const kept = Object.fromEntries(entries.filter(([name]) => !left.includes(name)));
    if (selection.select) return { ...selection, select: kept };
    const omit = { ...selection.omit, ...Object.fromEntries(left.map((name) => [name, true])) };
    const { include, ...rest } = selection;
    return { ...rest, ...(include && { include: kept }), omit };
  }
  return visit(secrets.model, top);
}
