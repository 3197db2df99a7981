import { writeFile } from 'node:fs/promises';
import { LAYER_CONTENDERS } from '../harness/contenders.mjs';
import { figure, table } from '../harness/report.mjs';
import { openBrowsers } from '../harness/requests.mjs';
import { startServer } from '../harness/server.mjs';
import { loadMe } from '../harness/wrk.mjs';
import { SET_UPS } from './layers.mjs';

const ROOT = new URL('../../', import.meta.url);

export async function profile(storage, { profile: name, clients, warmup, rounds, seconds }) {
  const settings = await (await SET_UPS[LAYER_CONTENDERS[name]?.layer]?.())?.prepare(storage);
  const server = await openBrowsers(await startServer(name, { ...storage, ...(settings && { settings }) }));
  await loadMe(server, { clients, count: warmup });
  await server.ask('startProfile');
  const { answered, rate } = await loadMe(server, { clients, seconds: rounds * seconds });
  const recorded = await server.ask('stopProfile');
  const file = `bench/${name}.cpuprofile`;
  await writeFile(new URL(file, ROOT), JSON.stringify(recorded));

  const frames = new Map(recorded.nodes.map(({ id, callFrame }) => [id, callFrame]));
  function print(title, column, count, keyOf) {
    const times = new Map();
    let total = 0;
    recorded.samples.forEach((id, at) => {
      const frame = frames.get(id);
      if (frame.functionName === '(idle)' || frame.url.startsWith('node:inspector')) return;
      // A delta is the time before its sample.
      const time = recorded.timeDeltas[at + 1] ?? 0;
      times.set(keyOf(frame), (times.get(keyOf(frame)) ?? 0) + time);
      total += time;
    });
    const top = [...times].sort((a, b) => b[1] - a[1]).slice(0, count);
    const rows = top.map(([key, time]) => [
      key,
      `${figure((time / total) * 100, 1)}%`,
      figure(time / answered, 1),
    ]);
    table(title, [column, 'self time', 'µs/request'], rows);
  }

  console.log(
    `\n${server.label}, ${clients} at once: ${figure(rate)} requests/s while profiled. Wrote ${file}.`,
  );
  print('Self time by package, without idle time', 'package', 25, packageOf);
  print(
    'Top functions',
    'function',
    40,
    (frame) => `\`${frame.functionName || '(anonymous)'}\` ${placeOf(frame)}`,
  );
}

function packageOf({ url, functionName }) {
  if (!url) return functionName.startsWith('(') ? functionName : '(native)';
  if (url.startsWith('node:')) return /^node:(internal\/)?_?[a-z]+/.exec(url)[0].replace(/internal\/|_/g, '');
  const dependency = /.*\/node_modules\/((?:@[^/]+\/)?[^/]+)/.exec(url)?.[1];
  return dependency ?? (url.includes('/dist/') ? 'nestjs-gatehouse' : 'bench');
}

function placeOf({ url, lineNumber }) {
  return url
    ? `${url.replace(/.*\/node_modules\//, '').replace(ROOT.href, '')}:${lineNumber + 1}`
    : '(native)';
}
