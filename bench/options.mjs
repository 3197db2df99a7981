import { parseArgs } from 'node:util';
import { CONTENDERS, LAYER_CONTENDERS, LAYERS } from './harness/contenders.mjs';

/** Default, least, most and meaning. */
const NUMBERS = {
  rounds: [5, 1, 1000, 'interleaved rounds'],
  seconds: [2, 1, 600, 'length of a round'],
  warmup: [10_000, 100, 1e6, 'requests before the first round'],
  cost: [12, 4, 16, 'bcrypt cost in logins, timing and flood'],
  requests: [1_000_000, 1000, 1e9, 'requests in memory'],
  names: [100_000, 1000, 1e6, 'distinct names in guesses'],
  clients: [64, 1, 1000, 'clients under --profile'],
};

/** The defaults under --quick. */
const QUICK = { seconds: 1, warmup: 6000, requests: 100_000, names: 10_000 };

export const usageOf = (sections) => `Usage: npm run bench -- [flags]

  --sections a,b    of ${sections.join(', ')} (all)
  --contenders a,b  of ${Object.keys(CONTENDERS).join(', ')} (all)
  --layers a,b      of ${Object.keys(LAYERS).join(', ')}, for the section layers (all)
${Object.entries(NUMBERS)
  .map(([name, [initial, , , meaning]]) => `  ${`--${name} n`.padEnd(18)}${meaning} (${initial})`)
  .join('\n')}
  --quick           shorter rounds and runs: every section in about 12 minutes
  --profile name    only profile that contender's GET /me, for rounds × seconds
  --write           draw docs/images/performance.svg from the throughput section`;

export function readOptions(sections) {
  const texts = ['sections', 'contenders', 'layers', 'profile', ...Object.keys(NUMBERS)];
  const { values } = parseArgs({
    options: {
      ...Object.fromEntries(texts.map((name) => [name, { type: 'string' }])),
      quick: { type: 'boolean' },
      write: { type: 'boolean' },
      help: { type: 'boolean' },
    },
  });
  const contenders = Object.keys(CONTENDERS);
  const layers = Object.keys(LAYERS);
  const options = {
    ...values,
    sections: choose('sections', values.sections?.split(',') ?? sections, sections),
    contenders: choose('contenders', values.contenders?.split(',') ?? contenders, contenders),
    layers: choose('layers', values.layers?.split(',') ?? layers, layers),
  };
  if (values.profile !== undefined)
    choose('profile', [values.profile], [...contenders, ...Object.keys(LAYER_CONTENDERS)]);
  for (const [name, [initial, least, most]] of Object.entries(NUMBERS)) {
    const value = Number(values[name] ?? (values.quick && QUICK[name]) ?? initial);
    if (!Number.isInteger(value) || value < least || value > most)
      throw new Error(`--${name} must be a whole number from ${least} to ${most}.`);
    options[name] = value;
  }
  if (options.write && (options.profile || !options.sections.includes('throughput')))
    throw new Error('--write needs the throughput section.');
  return options;
}

function choose(flag, given, known) {
  const unknown = given.find((name) => !known.includes(name));
  if (unknown !== undefined)
    throw new Error(`--${flag} has no "${unknown}". Choose from ${known.join(', ')}.`);
  return known.filter((name) => given.includes(name));
}
