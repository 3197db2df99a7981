// The records that no user holds a key to: the catalogue, the notes about tenants, and the copies for the first release.
import { describe, expect, it } from 'vitest';
import { DB, STORE } from '../../support/environment.js';
import { thisRelease } from '../instance.js';
import { startRecordedApp } from './app.js';
import { layoutsOf, NO_TENANT, ORIGINAL_TENANT } from './deployment.js';
import { loadRecording } from './open.js';
import { VERSIONS } from './recordings.js';
import { secondFactor } from './scenes/two-factor.js';
import { Stage } from './stage.js';

for (const version of Object.keys(VERSIONS).filter((one) => VERSIONS[one]))
  describe.each(layoutsOf())(`the bookkeeping of ${version} in ${STORE}, %s`, (layout) => {
    const recording = loadRecording(version, layout);
    const hasTenants = !(NO_TENANT in recording.held);
    const hasCopies = STORE === 'redis' || ['store-apart', 'tenant-databases'].includes(layout);
    const tenant = hasTenants ? ORIGINAL_TENANT : NO_TENANT;
    const held: Record<string, any> = recording.held[tenant]!;
    const { token, person } = held.accessToken;

    it('lets the provider be renamed in the same deploy', async () => {
      const app = await recording.start({ provider: 'members' });
      for (const [one, scenes] of Object.entries<any>(recording.held))
        await secondFactor.open(new Stage(app, one), scenes.secondFactor);
    });

    it.runIf(hasCopies)('keeps lasting records if the store has lost copies and witnesses', async () => {
      const deployment = await recording.restore();
      await deployment.emptyStore();
      recording.setClock();
      const stage = new Stage(await startRecordedApp(thisRelease, deployment), tenant);
      expect(await stage.client(held.passkey.jar).who('/web')).toBe(401);
      expect(await stage.bearing(token.plainText).who('/api')).toBe(person.id);
      await secondFactor.open(stage, held.secondFactor);
    });

    it.runIf(hasCopies)('takes a witness without its copy for a revocation, at the next sweep', async () => {
      const stage = new Stage(await recording.start(), tenant);
      // As the first release revokes: it deletes the copy, and knows of nothing else.
      const store = stage.app.nest.get(thisRelease.AuthStore);
      expect(await stage.inTenant(() => store.delete('token', token.id))).toBe(true);
      await stage.otherInstance({});
      expect(await stage.bearing(token.plainText).who('/api')).toBe(401);
    });

    it.runIf(hasCopies)(
      "removes the copies with lastingCopies: false, and keeps every tenant's records",
      async () => {
        const app = await recording.start({ auth: { lastingCopies: false } });
        const store = app.nest.get(thisRelease.AuthStore);
        expect(await new Stage(app, tenant).inTenant(() => store.get('token', token.id))).toBeNull();
        for (const [one, scenes] of Object.entries<any>(recording.held)) {
          const stage = new Stage(app, one);
          const { token, person } = scenes.accessToken;
          expect(await stage.bearing(token.plainText).who('/api')).toBe(person.id);
          await secondFactor.open(stage, scenes.secondFactor);
        }
      },
    );

    it.runIf(hasCopies)('removes a copy with its record', async () => {
      const stage = new Stage(await recording.start(), tenant);
      const copy = () =>
        stage.inTenant(() => stage.app.nest.get(thisRelease.AuthStore).get('token', token.id));
      expect(await copy()).not.toBeNull();
      await stage.inTenant(() => stage.auth.guard('api').revoke(person, token.id));
      expect([await copy(), await stage.bearing(token.plainText).who('/api')]).toEqual([null, 401]);
    });

    it.runIf(hasTenants)('refuses another original tenant', async () => {
      await expect(recording.start({ auth: { originalTenant: 'bolt' } })).rejects.toThrow('has been "acme"');
    });

    it.runIf(hasTenants)("admits nobody with another tenant's token", async () => {
      const stage = new Stage(await recording.start(), 'bolt');
      expect(await stage.bearing(token.plainText).who('/api')).toBe(401);
    });

    // The note's id comes from the database's name, which on a server is a new one in each test.
    it.runIf(layout === 'tenant-databases' && DB === 'sqljs')(
      "refuses a tenant another's database",
      async () => {
        const deployment = await recording.restore();
        recording.setClock();
        const databaseOf = () => deployment.databaseOf(ORIGINAL_TENANT);
        const stage = new Stage(await startRecordedApp(thisRelease, deployment, { databaseOf }), 'bolt');
        expect(await stage.tryPassword(held.secondFactor.person)).toBe(503);
      },
    );
  });
