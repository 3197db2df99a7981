import { In, type EntityMetadata, type FindManyOptions } from 'typeorm';
import type { Database } from '../../store/sql/database.js';
import { misconfigured, unavailable } from '../../support/errors.js';
import type { Column } from '../table/column.js';
import type { TableLayout } from '../table/table-layout.js';
import type { UserMapper } from '../table/user-mapper.js';
import { toUserKey } from '../user-key.js';
import { splitColumns, valueOf } from './entity-columns.js';

interface Tree {
  [key: string]: Tree | boolean;
}

/** Leaves relations, inheritance and computed columns to TypeORM, at the price of a second query. */
export function repositoryMapper<U extends object>(
  db: Database,
  metadata: EntityMetadata,
  layout: TableLayout,
  hidden: Column[],
  relationsOption: object,
  option: string,
): UserMapper<U> {
  const id = metadata.primaryColumns[0]!;
  const { shown, removeSecrets } = splitColumns(metadata, hidden);
  // TypeORM needs the discriminator to give a row its class.
  const selected = [...shown, ...(metadata.discriminatorColumn ? [metadata.discriminatorColumn] : [])];
  const select = treeOf(selected.map((column) => column.propertyPath));
  const relations = Array.isArray(relationsOption)
    ? treeOf(relationsOption as string[])
    : (relationsOption as Tree);
  const idOf = (user: U) => id.getEntityValue(user) as unknown;
  const keyOf = (value: unknown) => toUserKey(value)?.slice(1);

  try {
    db.dataSource.createQueryBuilder(metadata.target, 'user').setFindOptions({ relations });
  } catch (error) {
    throw misconfigured(`${option}.relations`, `is wrong: ${(error as Error).message}`);
  }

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

  async function find(ids: unknown[]): Promise<Map<string | undefined, U>> {
    const where = treeOf([id.propertyPath], In(ids));
    const options = { select, relations, where } as FindManyOptions<U>;
    const users = await db
      .withRunner((runner) => runner.manager.find<U>(metadata.target, options))
      .catch((error: unknown) => Promise.reject(unavailable('A query', error)));
    for (const user of users) scrub(user, metadata, new Set());
    return new Map(users.map((user) => [keyOf(idOf(user)), user]));
  }

  return {
    columns: [],
    idOf,
    async toUsers(rows) {
      // The nth request for one user goes into the nth query, so that each gets objects of its own.
      const rounds: unknown[][] = [];
      const seen = new Map<string | undefined, number>();
      const places = rows.map((row) => {
        const value = valueOf(db, id, row[layout.id.name]);
        const key = keyOf(value);
        const round = seen.get(key) ?? 0;
        seen.set(key, round + 1);
        (rounds[round] ??= []).push(value);
        return { round, key };
      });
      const found = await Promise.all(rounds.map(find));
      return places.map(({ round, key }) => found[round]?.get(key));
    },
  };
}

function treeOf(paths: string[], leaf: unknown = true): Tree {
  const tree: Tree = {};
  for (const path of paths) {
    const keys = path.split('.');
    const last = keys.pop()!;
    const parent = keys.reduce(
      (node, key) => (typeof node[key] === 'object' ? node[key] : (node[key] = {})),
      tree,
    );
    parent[last] ??= leaf as boolean;
  }
  return tree;
}
