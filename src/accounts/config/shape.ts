import { known, misconfigured } from './checks.js';
import type { AccountsModuleAsyncOptions } from './options.js';
import { PATHS, type PathName } from './paths.js';

const DEFAULTS = {
  login: true,
  passwordChange: true,
  devices: true,
  pages: true,
  registration: false,
  passwordReset: false,
  emailVerification: false,
  twoFactor: false,
};

export type Feature = keyof typeof DEFAULTS;
type ShapeOptions = Pick<AccountsModuleAsyncOptions, Feature | 'paths'>;

/** The options that decide the routes, which Nest must know before any factory runs. */
export class Shape {
  readonly has = { ...DEFAULTS };
  readonly paths: Record<PathName, string> = { ...PATHS };

  constructor(options: ShapeOptions) {
    for (const name of Object.keys(DEFAULTS) as Feature[])
      this.has[name] = Boolean(options[name] ?? DEFAULTS[name]);
    for (const [name, path] of Object.entries(known('paths', options.paths, Object.keys(PATHS)))) {
      if (!/^(\/[\w~-][\w.~-]*)+$/.test(path))
        throw misconfigured(`paths.${name}`, `must be a plain path, such as '/sign-in'.`);
      this.paths[name as PathName] = path;
    }
    const twice = Object.entries(this.paths).find(
      ([, path], index, all) => all.findIndex(([, one]) => one === path) < index,
    );
    if (twice) throw misconfigured('paths', `gives ${twice[1]} to two routes.`);
  }

  assertSame(options: ShapeOptions): void {
    const late = new Shape(options);
    const changed =
      (Object.keys(DEFAULTS) as Feature[]).find((name) => late.has[name] !== this.has[name]) ??
      (JSON.stringify(late.paths) === JSON.stringify(this.paths) ? undefined : 'paths');
    if (changed)
      throw misconfigured(
        changed,
        'decides the routes, so the factory is too late. Set it beside "useFactory" too.',
      );
  }
}
