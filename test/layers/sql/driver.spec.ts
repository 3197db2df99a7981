import { describe, expect, it } from 'vitest';
import { Database } from '../../../src/sql/database.js';
import { readUniqueIndexes } from '../../../src/sql/users/unique-indexes.js';
import { driverContract } from '../../../src/testing/index.js';
import { DB } from '../../support/environment.js';
import { rolledBack } from '../support.js';
import type { Site } from '../layer.js';

const { layer, openSql } = await import(`../${process.env.TEST_LAYER}.layer.ts`);

describe(`the driver of ${layer.name}`, () => {
  let site: Site;
  driverContract(
    // Here the app makes our tables, so contracts.spec.ts tries the stores. A synchronous transaction cannot be joined.
    (name, run) =>
      /^as an? /.test(name) ||
      it(name, ({ skip }) =>
        /in a transaction/.test(name) && process.env.TEST_CLIENT === 'sql-js' ? skip() : run(),
      ),
    async () => {
      const opened = await openSql([]);
      site = opened.site;
      return opened.driver;
    },
    { rolledBack: (work) => rolledBack(site, work) },
  );

  it('finds the columns of unique indexes, also inside an expression', async () => {
    const db = new Database((await openSql([])).driver);
    const table = db.table('people');
    const nick = DB === 'mariadb' ? 'nick' : '(lower(nick))';
    await db.runUnguarded(`CREATE TABLE ${table} (team INTEGER, mail VARCHAR(50), nick VARCHAR(50))`);
    await db.runUnguarded(`CREATE UNIQUE INDEX pair ON ${table} (team, mail)`);
    await db.runUnguarded(`CREATE UNIQUE INDEX folded ON ${table} (${nick})`);
    const indexes = await readUniqueIndexes(db, table);
    expect(indexes.get('pair')).toEqual(['team', 'mail']);
    expect(indexes.get('folded')).toContain('nick');
  });
});
