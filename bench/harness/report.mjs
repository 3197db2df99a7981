import { median } from './rounds.mjs';

const targets = [];

export const figure = (value, digits = 0) =>
  value.toLocaleString('en-US', { minimumFractionDigits: digits, maximumFractionDigits: digits });

export const range = (values, digits) =>
  `${figure(Math.min(...values), digits)}–${figure(Math.max(...values), digits)}`;

export function table(title, head, rows) {
  if (rows.length === 0) return;
  const lines = [head, head.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`);
  console.log(`\n### ${title}\n\n${lines.join('\n')}`);
}

export function target(measure, goal, measured, met) {
  targets.push([measure, goal, measured, goal && (met ? 'met' : '**not met**')]);
}

/** A target on the median of the rounds' ratios. */
export function ratioTarget(measure, least, ratios) {
  const ratio = median(ratios);
  // Rounded down, so that a miss never prints as the target itself.
  const shown = figure(Math.floor(ratio * 100) / 100, 2);
  target(measure, least ? `${least}× or more` : '', `${shown}× (${range(ratios, 2)})`, ratio >= least);
}

export function printTargets() {
  table('Targets', ['measure', 'target', 'measured', 'result'], targets);
}
