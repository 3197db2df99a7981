import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { atEnd } from './clean-up.mjs';

const SCRIPT = fileURLToPath(new URL('wrk.lua', import.meta.url));

export function assertWrk() {
  if (spawnSync('wrk', ['--version']).error)
    throw new Error(
      'The load generator wrk is not on PATH. Install it: `apt install wrk` or `brew install wrk`.',
    );
}

/** `GET /me`, or `load.path`, from the server's browsers in turn, for `seconds` or until `count` answers. */
export async function loadMe(server, load) {
  if (!server.browserFile) {
    const folder = await mkdtemp(join(tmpdir(), 'gatehouse-bench-'));
    atEnd(() => rm(folder, { recursive: true }));
    server.browserFile = join(folder, 'browsers.tsv');
    const lines = server.browsers.map(({ headers, answer }) => {
      const credential = headers.authorization
        ? ['Authorization', headers.authorization]
        : ['Cookie', headers.cookie];
      return `${[headers['x-browser'], ...credential, answer].join('\t')}\n`;
    });
    await writeFile(server.browserFile, lines.join(''));
  }
  return wrk(server, load, ['get', load.path ?? '/me', server.browserFile]);
}

/** `POST /login` with one name of `group` after another, each from another address. */
export function loadLogins(server, load, { group, first = 0, names, password, statuses }) {
  return wrk(server, load, ['login', group, first, names, password, statuses.join()]);
}

async function wrk(server, { clients, seconds = 3600, count = 0 }, args) {
  const cpuBefore = await server.ask('cpuMicroseconds');
  const flags = ['-t1', `-c${clients}`, `-d${seconds}s`, '--timeout', '60s', '-s', SCRIPT];
  const child = spawn('wrk', [...flags, server.url, '--', count, ...args].map(String), {
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  atEnd(() => child.kill());
  const interrupt = () => child.kill('SIGINT');
  void server.exited.then(interrupt);
  let output = '';
  child.stdout.on('data', (chunk) => {
    output += chunk;
    if (output.endsWith('REACHED\n')) interrupt();
  });
  await once(child, 'close');

  const [, json, example] = /^RESULT (.*)\nEXAMPLE (.*)$/m.exec(output) ?? [];
  if (!json) throw new Error(`wrk gave no result for ${server.label}:\n${output}`);
  const result = JSON.parse(json);
  if (result.wrong)
    throw new Error(`${server.label} gave ${result.wrong} wrong answers, such as: ${example}`);
  if (result.broken) throw new Error(`${server.label} broke off ${result.broken} requests.`);
  if (result.answered < Math.max(1, count))
    throw new Error(`${server.label} gave only ${result.answered} answers.`);
  const cpu = ((await server.ask('cpuMicroseconds')) - cpuBefore) / result.answered;
  return { ...result, cpu, rate: result.answered / result.seconds };
}
