import { describe, expect, it } from 'vitest';
import { TwoFactor } from '../../src/accounts/index.js';
import { memoryStore } from '../../src/index.js';
import { totp } from '../e2e/accounts/authenticator.js';
import { startAccounts, who } from '../e2e/accounts/support.js';
import { connect } from '../support/database.js';
import { DB } from '../support/environment.js';
import { ANN, BOB } from '../support/users.js';

const KEY = 'JBSWY3DPEHPK3PXPJBSWY3DPEHPK3PXP';

describe.runIf(DB === 'postgres')('a database that is read-only at start-up, as in a failover', () => {
  it('still asks for the second factor, and takes no code that it cannot mark as spent', async () => {
    const before = await startAccounts({}, { auth: { store: memoryStore() } });
    await before.nest.get(TwoFactor).import({ id: 1 }, KEY);
    const { options } = before.dataSource;
    const extra = { options: `${options.extra?.options ?? ''} -c default_transaction_read_only=on` };
    const dataSource = await connect({ ...options, synchronize: false, extra });

    const app = await startAccounts({}, { dataSource, auth: { store: memoryStore() } });
    const ann = app.api();
    expect((await ann.post('/login', ANN)).body).toEqual({ two_factor: true });
    expect((await ann.post('/two-factor-challenge', { code: totp(KEY) })).status).toBe(503);
    expect([await who(ann), await who(await app.login(BOB))]).toEqual([401, 2]);
  });
});
