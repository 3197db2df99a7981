import { Injectable } from '@nestjs/common';
import { ModuleRef } from '@nestjs/core';
import type { SessionGuard } from '../../../index.js';
import { loadAppTables, type AppTables } from '../../../internal.js';
import { ServiceCalls } from '../texts/service-calls.js';
import { AccountUsers } from '../users/account-users.js';
import { Hooks } from '../users/hooks.js';
import { OpenTable } from './open-table.js';
import type { Table, TableOptions, Value } from './table.js';

/** The app's own tables, through whichever data layer its users are in. */
@Injectable()
export class FeatureTables {
  readonly #opened: OpenTable[] = [];
  #tables?: Promise<AppTables>;

  /** @internal */
  constructor(
    private readonly users: AccountUsers,
    private readonly calls: ServiceCalls,
    private readonly modules: ModuleRef,
    hooks: Hooks,
  ) {
    hooks.beforeSignUp.add(async () => {
      for (const table of this.#opened) if (table.spec.user) await table.dropOrphans('user');
    });
  }

  /** Call it in a constructor, so that start-up checks the table. */
  open<Row extends Record<keyof Row, Value>>(options: TableOptions<Row>): Table<Row> {
    const table = new OpenTable(
      options as TableOptions<Record<string, Value>>,
      () => this.#load(),
      this.calls,
    );
    this.#opened.push(table);
    return table as unknown as Table<Row>;
  }

  /** @internal */
  async onApplicationBootstrap(): Promise<void> {
    for (const table of this.#opened) await table.check();
  }

  #load(): Promise<AppTables> {
    return (this.#tables ??= loadAppTables().then(
      (loaded) => new loaded.AppTables(this.modules, (this.users.guard as SessionGuard).users),
    ));
  }
}
