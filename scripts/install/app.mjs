// A real `nest new` app in a folder outside the checkout.
import assert from 'node:assert/strict';
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { delimiter, dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

// `npm run` puts this checkout's tools on the PATH, and an app must not find them there.
const PATH = process.env.PATH.split(delimiter)
  .filter((folder) => !folder.includes('node_modules'))
  .join(delimiter);
// Errors stay visible, also under `npm run --silent`.
const npm = { npm_config_loglevel: 'error', npm_config_audit: 'false', npm_config_fund: 'false' };
// Swagger UI brings an install script that reports to a hosted service unless told not to.
const env = { ...process.env, ...npm, PATH, NO_COLOR: '1', SCARF_ANALYTICS: 'false' };

export function attempt(cwd, command, ...args) {
  console.log(`  $ ${command} ${args.join(' ')}`);
  const options = { cwd, env, encoding: 'utf8', stdio: ['ignore', 'pipe', 'pipe'], timeout: 900_000 };
  const { status, stdout, stderr, error } = spawnSync(command, args, options);
  if (error) throw error;
  return { ok: status === 0, output: stdout + stderr };
}

export function run(cwd, ...command) {
  const { ok, output } = attempt(cwd, ...command);
  if (!ok) throw new Error(`\`${command.join(' ')}\` failed in ${cwd}:\n${output}`);
  return output;
}

export class App {
  constructor(parent, name, nest) {
    // Without --no-observe, Nest 12 wires in a client that reports to a hosted service.
    const flags = nest < 12 ? [] : ['--no-observe', '--skip-skills'];
    run(
      parent,
      'npx',
      '-y',
      `@nestjs/cli@${nest}`,
      'new',
      name,
      '-p',
      'npm',
      '-g',
      '--skip-install',
      ...flags,
    );
    this.folder = join(parent, name);
  }

  run(...command) {
    return run(this.folder, ...command);
  }

  read(path) {
    return readFileSync(join(this.folder, path), 'utf8');
  }

  write(path, text) {
    mkdirSync(dirname(join(this.folder, path)), { recursive: true });
    writeFileSync(join(this.folder, path), text);
  }

  /** Runs the built app for as long as `use` takes. */
  async serve(use) {
    const port = await freePort();
    const server = spawn(process.execPath, ['dist/main.js'], {
      cwd: this.folder,
      env: { ...env, PORT: port, AUTH_SECRET: 'only for the install check, 32 bytes or more' },
      stdio: ['ignore', 'ignore', 'inherit'],
    });
    const closed = once(server, 'close');
    const request = (path, init) => fetch(`http://127.0.0.1:${port}${path}`, init);
    try {
      for (let tries = 0; !(await request('/').catch(() => null)); tries++) {
        assert(server.exitCode === null && tries < 300, 'The app did not start.');
        await sleep(200);
      }
      return await use(request);
    } finally {
      server.kill();
      await closed;
    }
  }
}

async function freePort() {
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address();
  await once(probe.close(), 'close');
  return port;
}
