// The types of TypeORM's that our own declarations name. They all come through this file, whose comment survives into
// the built declarations, so that an app without TypeORM compiles also with `skipLibCheck: false`.

/** @ts-ignore */
export type { DataSource, EntityTarget, FindOptionsRelations, MigrationInterface } from 'typeorm';
