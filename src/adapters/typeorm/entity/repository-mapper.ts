import type { DataSource, EntityMetadata, FindManyOptions, QueryRunner } from 'typeorm';
import type { Database, Row } from '../../../sql/database.js';
import { batched, loadApart } from '../../../support/batch.js';
import { misconfigured } from '../../../support/errors.js';
import { fit, type Column } from '../../../sql/users/column.js';
import type { TableLayout } from '../../../sql/users/table-layout.js';
import { TenantColumn } from '../../../sql/users/tenant-column.js';
import type { UserMapper } from '../../../sql/users/user-mapper.js';
import { parameterOf } from '../../../sql/users/values.js';
import { hearsLoads, splitColumns, typeormOf, valueOf } from './entity-columns.js';

interface Tree {
  [key: string]: Tree | boolean;
}

/** Leaves relations, inheritance and computed columns to TypeORM, at the price of a second query. */
export function repositoryMapper<U extends object>(
  db: Database,
  metadata: EntityMetadata,
  layout: TableLayout,
  hidden: Column[],
  { relations: given = {}, withDeleted }: { relations?: object; withDeleted: boolean },
  option: string,
): UserMapper<U> {
  const id = metadata.primaryColumns.find(({ databaseName }) => databaseName === layout.id.name)!;
  const tenant = layout.tenant && new TenantColumn(db, layout.tenant);
  const { shown, removeSecrets } = splitColumns(metadata, hidden, layout.concealed);
  // TypeORM needs the discriminator to give a row its class.
  const selected = [...shown, ...(metadata.discriminatorColumn ? [metadata.discriminatorColumn] : [])];
  const select = treeOf(selected.map((column) => column.propertyPath));
  const relations = Array.isArray(given) ? treeOf(given as string[]) : (given as Tree);
  const idOf = (user: U) => id.getEntityValue(user) as unknown;
  const keyOf = (value: unknown) => {
    const parameter = parameterOf(db, layout.id, value);
    return typeof parameter === 'object' ? JSON.stringify(parameter) : String(parameter as string);
  };

  try {
    typeormOf(db).dataSource.createQueryBuilder(metadata.target, 'user').setFindOptions({ relations });
  } catch (error) {
    throw misconfigured(`${option}.relations`, `is wrong: ${(error as Error).message}`);
  }
  const runsAppCode = [...loadedWith(metadata, relations)].some(
    ({ afterLoadListeners, columns, relationIds }) =>
      afterLoadListeners.length > 0 ||
      relationIds.some((one) => one.queryBuilderFactory) ||
      columns.some((column) => column.transformer || column.isVirtualProperty),
  );

  /** A relation may lead to other users, such as a manager; their secrets go too. */
  function scrub(entity: object, of: EntityMetadata, seen: Set<object>): void {
    if (seen.has(entity)) return;
    seen.add(entity);
    if (of.tablePath === metadata.tablePath) removeSecrets(entity);
    for (const relation of of.relations) {
      for (const related of [relation.getEntityValue(entity) as unknown].flat()) {
        if (typeof related === 'object' && related !== null)
          scrub(related, relation.inverseEntityMetadata, seen);
      }
    }
  }

  function query(runner: QueryRunner, ids: unknown[]): Promise<U[]> {
    const builder = withoutCache(runner.manager.connection)
      .createQueryBuilder<U>(metadata.target, metadata.name, runner)
      .setFindOptions({ select, relations } as FindManyOptions<U>);
    // Called after the joins are made. Before them, it would also load deleted relations, such as a deleted role.
    if (withDeleted) builder.withDeleted();
    if (tenant)
      builder.andWhere(`${builder.escape(builder.alias)}.${tenant.column.sql} = :tenant`, {
        tenant: tenant.parameter(),
      });
    return builder
      .andWhere(`${builder.escape(builder.alias)}.${layout.id.sql} IN (:...ids)`, { ids })
      .getMany();
  }

  async function find(ids: unknown[]): Promise<Map<string, U>> {
    const users = await db.read((attempt, manager) =>
      typeormOf(db).use((runner) => query(runner, ids), attempt, manager),
    );
    for (const user of users) scrub(user, metadata, new Set());
    return new Map(users.map((user) => [keyOf(idOf(user)), user]));
  }

  const toUsers = (rows: Row[]) =>
    loadApart(
      rows.map((row) => row[layout.id.name]),
      (stored) => keyOf(valueOf(db, id, stored)),
      // MySQL gives bits as bytes, but finds them only by their number.
      (ids) => find(layout.id.kind === 'bit' ? ids.map((one) => fit(layout.id, one, db)) : ids),
    );

  // TypeORM runs transformers and hooks in the context of the query, and they may read the request from it.
  const toUser = batched(toUsers, () => !runsAppCode && !hearsLoads(db) && db.canShare());
  return { columns: [], idOf, toUser };
}

/** `cache: false` would not reach the queries that TypeORM adds for `@RelationId` and for `relationLoadStrategy: 'query'`. */
function withoutCache(dataSource: DataSource): DataSource {
  if (!dataSource.queryResultCache) return dataSource;
  return Object.create(dataSource, {
    queryResultCache: { value: undefined },
    // A library may have bound this method to the DataSource itself.
    createQueryBuilder: originalMethod(dataSource, 'createQueryBuilder'),
  }) as DataSource;
}

/** As the base class defines it. */
function originalMethod(object: object, name: string): PropertyDescriptor {
  const parent = Object.getPrototypeOf(object) as object;
  return name in parent ? originalMethod(parent, name) : Object.getOwnPropertyDescriptor(object, name)!;
}

/** The entities of which a look-up may make instances. */
function loadedWith(metadata: EntityMetadata, relations: Tree, found = new Set<EntityMetadata>()) {
  if (found.has(metadata) && Object.keys(relations).length === 0) return found;
  for (const one of [metadata, ...metadata.childEntityMetadatas]) found.add(one);
  for (const relation of metadata.relations) {
    const wanted = relation.propertyPath
      .split('.')
      .reduce<Tree | boolean | undefined>((node, key) => (node as Tree | undefined)?.[key], relations);
    if (wanted || relation.isEager)
      loadedWith(relation.inverseEntityMetadata, typeof wanted === 'object' ? wanted : {}, found);
  }
  return found;
}

function treeOf(paths: string[]): Tree {
  const tree: Tree = {};
  for (const path of paths) {
    const keys = path.split('.');
    const last = keys.pop()!;
    const parent = keys.reduce(
      (node, key) => (typeof node[key] === 'object' ? node[key] : (node[key] = {})),
      tree,
    );
    parent[last] ??= true;
  }
  return tree;
}
