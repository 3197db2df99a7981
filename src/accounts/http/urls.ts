import { Inject, Injectable } from '@nestjs/common';
import { ApplicationConfig } from '@nestjs/core';
import type { PathName } from '../config/paths.js';
import { Settings } from '../config/settings.js';
import { Members } from '../support/members.js';
import { ROUTES, type Route } from './route.js';

/** Where our routes are, as a browser must ask for them. No request has a say in it. */
@Injectable()
export class Urls {
  constructor(
    private readonly settings: Settings,
    private readonly app: ApplicationConfig,
    private readonly members: Members,
    @Inject(ROUTES) private readonly routes: Route[],
  ) {}

  get home(): string {
    return this.members.guard.homeUrl ?? '/';
  }

  has(name: PathName): boolean {
    return this.routes.some(({ path }) => path === name);
  }

  to(name: PathName, last?: string): string {
    const { has, paths, appUrl } = this.settings;
    const { loginUrl } = this.members.guard;
    if (name === 'login' && !has.login && loginUrl) return loginUrl;
    const path = last === undefined ? paths[name] : `${paths[name]}/${encodeURIComponent(last)}`;
    const base = appUrl?.pathname.replace(/\/$/, '') ?? '';
    // Without pages a link leads to the app's own front end, which the API's prefix does not concern.
    if (!has.pages) return base + path;

    const prefix = `/${this.app.getGlobalPrefix()}`.replace(/\/+/g, '/').replace(/\/$/, '');
    const excluded = this.app.getGlobalPrefixOptions().exclude?.some(({ pathRegex }) => pathRegex.test(path));
    // `appUrl` may name the prefix as well, or a path that a proxy strips.
    const mount = prefix && base.endsWith(prefix) ? base.slice(0, -prefix.length) : base;
    return mount + (excluded ? '' : prefix) + path;
  }

  /** For a mail. */
  absolute(name: PathName, last?: string): string {
    return new URL(this.to(name, last), this.settings.appUrl).href;
  }
}
