import type { ModuleRef } from '@nestjs/core';
import type { Hasher } from '../../hashing/hasher.js';
import { openDatabase } from '../../store/sql/data-source.js';
import { misconfigured } from '../../support/errors.js';
import { assertKnownOptions } from '../../support/options.js';
import type { TableOptions } from '../table/table-layout.js';
import { TableUserProvider } from '../table/table-user.provider.js';
import { ownCopy } from '../table/user-mapper.js';
import { GenericUser } from '../user-provider.js';

export interface DatabaseProviderOptions extends TableOptions {
  table: string;
  columns?: TableOptions['columns'] & { id?: string };
}

/** Users from a plain table, as objects whose properties are its columns. */
export class DatabaseUserProvider<U extends object = GenericUser> extends TableUserProvider<U> {
  /** @internal */
  constructor(option: string, options: DatabaseProviderOptions, hasher: Hasher, modules: ModuleRef) {
    assertKnownOptions(option, options, ['table', 'dataSource', 'scope', 'caseInsensitive', 'columns']);
    assertKnownOptions(`${option}.columns`, options.columns ?? {}, [
      'id',
      'password',
      'rememberToken',
      'deletedAt',
    ]);
    if (typeof options.table !== 'string')
      throw misconfigured(`${option}.table`, "is missing. Give the table's name.");

    super(option, options, hasher, () => ({
      db: openDatabase(modules, options.dataSource, option),
      source: { path: options.table, id: options.columns?.id },
      mapper(layout, hidden) {
        const columns = layout.columns.filter((column) => !hidden.includes(column));
        return {
          columns,
          idOf: (user) => (user as GenericUser)[layout.id.name],
          toUsers: async (rows) =>
            rows.map((row) => {
              const user = new GenericUser();
              for (const { name } of columns) user[name] = ownCopy(row[name]);
              return user as U;
            }),
        };
      },
    }));
  }
}
