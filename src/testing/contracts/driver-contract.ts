import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { SqlDriver } from '../../contracts/sql-driver.js';
import { SqlAuditStore } from '../../sql/audit/audit.store.js';
import { Database } from '../../sql/database.js';
import { describeTable } from '../../sql/describe-table.js';
import { duplicateColumns } from '../../sql/server-errors.js';
import { SqlStore } from '../../sql/store/sql.store.js';
import { withoutOutageLogs } from '../../support/errors.js';
import { joining } from '../../support/transaction.js';
import { auditStoreContract } from './audit-store-contract.js';
import { same, times, type DefineTest, type RolledBack } from './check.js';
import { storeContract } from './store-contract.js';

export interface DriverContractOptions {
  /** Needed for a driver that has `joins`. */
  rolledBack?: RolledBack;
}

/** More than a common pool has connections. */
const MANY = 25;
const SLEEP = { postgres: 'SELECT pg_sleep(10)::text', mysql: 'SELECT SLEEP(10)' };

/** Defines the tests that every SQL driver must pass. Each makes tables whose names begin with "contract_", and drops them. */
export function driverContract(
  it: DefineTest,
  open: () => SqlDriver | Promise<SqlDriver>,
  { rolledBack }: DriverContractOptions = {},
): void {
  async function withTables(run: (db: Database, prefix: string) => Promise<void>): Promise<void> {
    const [db, prefix] = [new Database(await open()), `contract_${randomBytes(4).toString('hex')}_`];
    try {
      await withoutOutageLogs(() => run(db, prefix));
    } finally {
      for (const name of ['rows', 'records', 'counters', 'versions', 'audit'])
        await db.runUnguarded(`DROP TABLE IF EXISTS ${db.table(prefix + name)}`);
    }
  }

  const test = (name: string, run: (rows: Rows) => Promise<void>) =>
    it(name, () =>
      withTables(async (db, prefix) => run(await new Rows(db, db.table(`${prefix}rows`)).create())),
    );

  test('binds parameters as values, and gives rows as objects', async (rows) => {
    const names = [`'"\\ ? $1 :x`, 'ひみつ🔑', '', null];
    for (const [id, name] of names.entries()) await rows.insert(id, name);
    same(await rows.names(), names);
  });

  // On SQLite we ask for such a number as text.
  test('rounds no big integer', async ({ db, table }) => {
    if (db.dialect === 'sqlite') return;
    await db.runUnguarded(`ALTER TABLE ${table} ADD big BIGINT`);
    await db.runUnguarded(`INSERT INTO ${table} (id, big) VALUES (1, 9007199254740993)`);
    same(
      String((await db.runUnguarded(`SELECT big FROM ${table}`)).rows[0]?.big),
      '9007199254740993',
      'a BIGINT',
    );
  });

  test('counts the rows that a write found, also where it changed nothing', async (rows) => {
    const { db, table } = rows;
    const count = async (text: string) => (await db.runUnguarded(text)).affected;
    same([await rows.insert(1, 'a'), await rows.insert(2, 'b')], [1, 1], 'inserted');
    same(await count(`UPDATE ${table} SET name = 'a'`), 2, 'updated');
    same(
      [await count(`DELETE FROM ${table} WHERE id = 3`), await count(`DELETE FROM ${table}`)],
      [0, 2],
      'deleted',
    );
  });

  test("throws the database's own error, and loses no connection by it", async (rows) => {
    await rows.insert(1, 'a');
    const errors = await times(MANY, () => rows.insert(1, 'b').catch((error: unknown) => error));
    same(errors.filter((error) => duplicateColumns(error)).length, MANY, 'errors that show a duplicate key');
    same(await rows.names(), ['a']);
  });

  test("reads a table's columns, and none of a table that is missing", async ({ db, table }) => {
    const columns = await describeTable(db, table);
    same(
      columns.map(({ name, primary, nullable, labels }) => [name, primary, nullable, labels]),
      [
        ['id', true, false, []],
        ['name', false, true, []],
      ],
    );
    same(await describeTable(db, db.table('contract_missing')), []);
  });

  // SQLite runs in this process, so nothing waits for an answer there.
  test('commits no write that we have given up', async (rows) => {
    const { db, table } = rows;
    if (db.dialect === 'sqlite') return;
    const statement = { text: `INSERT INTO ${table} (id) VALUES (1)`, parameters: [], writes: true };
    const beforeCommit = () => {
      throw new Error('Given up.');
    };
    await db.driver
      .query(statement, { waitingFor: '', assertWanted() {}, beforeCommit })
      .catch(() => undefined);
    await times(MANY, (index) => rows.insert(index + 2, 'later'));
    same((await rows.names()).length, MANY, 'rows after a write that was given up, and later ones');
  });

  test('commits no write that we have given up while it was running', async (rows) => {
    const { dialect, driver } = rows.db;
    if (dialect === 'sqlite') return;
    const slowly = dialect === 'mysql' ? 'SELECT 1 + SLEEP(1)' : 'SELECT 1 FROM pg_sleep(1)';
    await new Database(driver, { timeout: 300 })
      .run(`INSERT INTO ${rows.table} (id) ${slowly}`)
      .catch(() => undefined);
    await sleep(1500);
    same(await rows.names(), [], 'the rows, once it would have ended');
  });

  test('frees the connection of a statement that we have given up', async (rows) => {
    const { dialect, driver } = rows.db;
    if (dialect === 'sqlite') return;
    await times(MANY, () =>
      new Database(driver, { timeout: 500 }).run(SLEEP[dialect]).catch(() => undefined),
    );
    same((await rows.db.run(`SELECT id FROM ${rows.table}`)).rows, []);
  });

  test('runs a statement in a transaction that it joins, and joins nothing else', async (rows) => {
    const { driver } = rows.db;
    if (!driver.joins) return;
    if (!rolledBack) throw new TypeError('This driver has joins(), so give driverContract() a "rolledBack".');
    same(driver.joins({}), false, 'joins({})');
    const joined = new Rows(new Database(driver, { joinsTransactions: true }), rows.table);
    let inside: unknown;
    let ended: object | undefined;
    await rolledBack((transaction) =>
      joining((ended = transaction), async () => {
        await joined.insert(1, 'a');
        inside = await joined.names();
      }),
    );
    same(
      [inside, await rows.names()],
      [['a'], []],
      'the rows inside the transaction, and after its rollback',
    );
    if (rows.db.extras.missesEnds) return;
    same(
      joining(ended, () => joined.db.isInTransaction),
      false,
      'it joins a transaction that has ended',
    );
  });

  // Our own tables show what else a driver may get wrong, such as lists, big numbers and MySQL's `insertId`.
  function onTables<T>(
    title: string,
    suite: (it: DefineTest, open: () => T) => void,
    make: (db: Database, prefix: string) => T | Promise<T>,
  ) {
    let current: T;
    const define: DefineTest = (name, run) =>
      it(`${title}: ${name}`, () =>
        withTables(async (db, prefix) => {
          current = await make(db, prefix);
          await run();
        }));
    suite(define, () => current);
  }
  onTables<SqlStore>('as a store', storeContract, (db, prefix) => new SqlStore(async () => db, prefix, true));
  onTables<SqlAuditStore>('as an audit store', auditStoreContract, (db, prefix) =>
    SqlAuditStore.open(db, { named: `${prefix}audit`, isNewApp: true, mayCreate: true }),
  );
}

/** A table of ids and names. */
class Rows {
  constructor(
    readonly db: Database,
    readonly table: string,
  ) {}

  async create(): Promise<this> {
    const text = this.db.dialect === 'mysql' ? 'TEXT CHARACTER SET utf8mb4' : 'TEXT';
    await this.db.runUnguarded(`CREATE TABLE ${this.table} (id INTEGER NOT NULL PRIMARY KEY, name ${text})`);
    return this;
  }

  async insert(id: number, name: string | null): Promise<number> {
    const { affected } = await this.db.runUnguarded(
      (bind) => `INSERT INTO ${this.table} (id, name) VALUES (${bind(id)}, ${bind(name)})`,
    );
    return affected;
  }

  async names(): Promise<unknown[]> {
    return (await this.db.runUnguarded(`SELECT name FROM ${this.table} ORDER BY id`)).rows.map(
      ({ name }) => name,
    );
  }
}
