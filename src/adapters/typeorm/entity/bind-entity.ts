import type { DataSource, EntityMetadata, EntityTarget } from 'typeorm';
import type { Database } from '../../../sql/database.js';
import type { TableBinding } from '../../../sql/users/open-table.js';
import type { TableSource } from '../../../sql/users/table-layout.js';
import { misconfigured } from '../../../support/errors.js';
import { mappingOf, typeormOf } from './entity-columns.js';
import type { EntityProviderOptions } from './entity-options.js';
import { flatMapper, isFlat } from './flat-mapper.js';
import { repositoryMapper } from './repository-mapper.js';

/** Reads from the entity's metadata which table it is in, and how to make instances of its rows. */
export function bindEntity<U extends object>(
  db: Database,
  options: EntityProviderOptions<U>,
  option: string,
): TableBinding<U> {
  const metadata = metadataOf(typeormOf(db).dataSource, options.entity, option);
  const loading = { relations: options.relations, withDeleted: options.columns?.deletedAt === false };
  return {
    source: sourceOf(db, metadata, idPropertyOf(metadata, options.tenantColumn, option)),
    mapper: (layout, hidden) =>
      !options.relations && isFlat(metadata, db)
        ? flatMapper<U>(db, metadata, layout, hidden)
        : repositoryMapper<U>(db, metadata, layout, hidden, loading, option),
  };
}

function metadataOf(dataSource: DataSource, entity: EntityTarget<object>, option: string): EntityMetadata {
  if (!entity)
    throw misconfigured(
      `${option}.entity`,
      'is missing. Give the entity class; a circular import can leave it undefined.',
    );
  if (!dataSource.hasMetadata(entity)) {
    const { name, options } = entity as { name?: string; options?: { name?: string } };
    const label = typeof entity === 'string' ? entity : (name ?? options?.name);
    throw misconfigured(
      `${option}.entity`,
      `${label} is not in the DataSource. Add it to "entities", or set "dataSource".`,
    );
  }
  return dataSource.getMetadata(entity);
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
