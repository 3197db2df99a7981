import type { ModuleRef } from '@nestjs/core';
import { findDataSource, openDatabase } from '../adapters/typeorm/data-source.js';
import type { Database } from '../sql/database.js';

/** The app's default DataSource, if it has one that is connected and whose SQL we speak. */
export function defaultDatabase(modules: ModuleRef): Database | undefined {
  if (!findDataSource(modules)?.isInitialized) return undefined;
  try {
    return openDatabase(modules, undefined, 'lastingStore');
  } catch {
    return undefined;
  }
}
