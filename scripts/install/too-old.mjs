// Starts an app on a Nest that we do not support: as CommonJS, as an ES module and as a bundle.
import assert from 'node:assert/strict';
import { cpSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { buildSync } from 'esbuild';
import { attempt, run } from './app.mjs';

const VERSIONS = ['9.4.3', '10.3.10'];
const NAMES = '{ AuthModule, memoryStore, sessionGuard }';
const APP = `
const users = { retrieveById: () => null, retrieveByCredentials: () => null, validateCredentials: () => false };
const module_ = AuthModule.forRoot({
  guards: { web: sessionGuard({ provider: 'users' }) },
  providers: { users: { useValue: users } },
  store: memoryStore(),
});
NestFactory.createApplicationContext(module_).then((app) => app.close()).then(() => console.log('started'));
`;
/** What Nest loads only when it is asked to, and bcrypt's native code. */
const EXTERNAL = [
  '@nestjs/microservices',
  '@nestjs/websockets',
  '@nestjs/platform-express',
  'cache-manager',
  'class-transformer',
  'class-validator',
  'bcrypt',
];

export function checkTooOld(parent, tarball) {
  for (const version of VERSIONS) {
    const folder = join(parent, version);
    mkdirSync(folder, { recursive: true });
    const write = (name, text) => writeFileSync(join(folder, name), text);
    write('package.json', '{ "private": true }');
    const packages = [
      `@nestjs/common@${version}`,
      `@nestjs/core@${version}`,
      'reflect-metadata@0.1',
      'rxjs@7',
    ];
    run(folder, 'npm', 'install', '--legacy-peer-deps', tarball, ...packages);
    write(
      'main.cjs',
      `const { NestFactory } = require('@nestjs/core'), ${NAMES} = require('nestjs-gatehouse');${APP}`,
    );
    write(
      'main.mjs',
      `import { NestFactory } from '@nestjs/core'; import ${NAMES} from 'nestjs-gatehouse';${APP}`,
    );
    const [entry, bundle] = [join(folder, 'main.mjs'), join(folder, 'bundle.cjs')];
    buildSync({ entryPoints: [entry], outfile: bundle, bundle: true, platform: 'node', external: EXTERNAL });

    for (const file of ['main.cjs', 'main.mjs', 'bundle.cjs']) {
      // From another folder, as a service manager would.
      const { ok, output } = attempt(parent, 'node', join(folder, file));
      assert(
        !ok && output.includes(`needs Nest 10.4 or later, but this app has @nestjs/core ${version}`),
        output,
      );
    }

    // Deployed without Nest's package.json, a bundle cannot know the version.
    const alone = join(parent, `${version}-alone/bundle.cjs`);
    cpSync(bundle, alone);
    for (const name of ['bcrypt', 'node-gyp-build'])
      cpSync(join(folder, 'node_modules', name), join(dirname(alone), 'node_modules', name), {
        recursive: true,
      });
    const { output } = attempt(parent, 'node', alone);
    assert.match(output, /could not read its version/);
    // Nest 9 then fails for what it lacks.
    if (version.startsWith('10.')) assert.match(output, /^started$/m);
  }
}
