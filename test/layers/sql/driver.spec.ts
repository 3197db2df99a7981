import { describe, it } from 'vitest';
import { driverContract } from '../../../src/testing/index.js';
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
});
