import type { ModuleRef } from '@nestjs/core';
import type { EntityMetadata, EntityTarget, FindOptionsRelations } from 'typeorm';
import type { Hasher } from '../../../hashing/hasher.js';
import type { Database } from '../../../sql/database.js';
import { misconfigured } from '../../../support/errors.js';
import { assertKnownOptions } from '../../../support/options.js';
import type { TableOptions, TableSource } from '../../../sql/users/table-layout.js';
import { TableUserProvider } from '../../../sql/users/table-user.provider.js';
import { mappingOf } from './entity-columns.js';
import { isFlat, flatMapper } from './flat-mapper.js';
import { repositoryMapper } from './repository-mapper.js';

export interface EntityProviderOptions<U extends object = object> extends TableOptions {
  entity: EntityTarget<U>;
  /** Loaded with every user: `{ roles: true }`, or `['roles', 'team.owner']`. */
  relations?: FindOptionsRelations<NoInfer<U>> | readonly string[];
}

/** Users as instances of a TypeORM entity. */
export class EntityUserProvider<U extends object = object> extends TableUserProvider<U> {
  /** @internal */
  constructor(option: string, options: EntityProviderOptions<U>, hasher: Hasher, modules: ModuleRef) {
    assertKnownOptions(option, options, [
      'entity',
      'dataSource',
      'tenantColumn',
      'userSource',
      'timeout',
      'relations',
      'scope',
      'caseInsensitive',
      'columns',
    ]);
    assertKnownOptions(`${option}.columns`, options.columns ?? {}, [
      'password',
      'rememberToken',
      'deletedAt',
      'keep',
    ]);

    super(option, options, hasher, modules, (db) => {
      const metadata = metadataOf(db, options.entity, option);
      return {
        db,
        source: sourceOf(db, metadata, idPropertyOf(metadata, options.tenantColumn, option)),
        mapper: (layout, hidden) =>
          !options.relations && isFlat(metadata, db)
            ? flatMapper<U>(db, metadata, layout, hidden)
            : repositoryMapper<U>(
                db,
                metadata,
                layout,
                hidden,
                { relations: options.relations, withDeleted: options.columns?.deletedAt === false },
                option,
              ),
      };
    });
  }
}

function metadataOf(db: Database, entity: EntityTarget<object>, option: string): EntityMetadata {
  if (!entity)
    throw misconfigured(
      `${option}.entity`,
      'is missing. Give the entity class; a circular import can leave it undefined.',
    );
  if (!db.dataSource.hasMetadata(entity)) {
    const { name, options } = entity as { name?: string; options?: { name?: string } };
    const label = typeof entity === 'string' ? entity : (name ?? options?.name);
    throw misconfigured(
      `${option}.entity`,
      `${label} is not in the DataSource. Add it to "entities", or set "dataSource".`,
    );
  }
  return db.dataSource.getMetadata(entity);
}

/** Beside the id, the primary key may hold the tenant. */
function idPropertyOf(
  metadata: EntityMetadata,
  tenantColumn: string | false | undefined,
  option: string,
): string {
  const ids = metadata.primaryColumns.filter(
    ({ propertyPath, databaseName }) => tenantColumn !== propertyPath && tenantColumn !== databaseName,
  );
  if (ids.length === 1) return ids[0]!.propertyPath;
  throw misconfigured(
    `${option}.entity`,
    `${metadata.name} needs one primary column${tenantColumn ? ` beside the "tenantColumn" "${tenantColumn}"` : ''}. Use databaseProvider with "columns.id".`,
  );
}

function sourceOf(db: Database, metadata: EntityMetadata, id: string): TableSource {
  return {
    path: metadata.tablePath,
    id,
    deletedAt: metadata.deleteDateColumn?.propertyPath,
    scope:
      metadata.tableType === 'entity-child'
        ? { [metadata.discriminatorColumn!.databaseName]: kindsOf(metadata) }
        : {},
    mapped: metadata.columns.map((column) => mappingOf(db, column)),
  };
}

/** Under single-table inheritance, the discriminator values of an entity and its descendants. */
function kindsOf(metadata: EntityMetadata): unknown[] {
  return [metadata, ...metadata.childEntityMetadatas].map(({ discriminatorValue }) => discriminatorValue);
}
