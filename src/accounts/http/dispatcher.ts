import { Inject, Injectable, type OnModuleInit } from '@nestjs/common';
import { ModuleRef } from '@nestjs/core';
import { known, misconfigured } from '../config/checks.js';
import { Settings } from '../config/settings.js';
import { PasswordConfirmation } from '../confirmation/password-confirmation.js';
import { hasMethod, instanceOf } from '../support/app-classes.js';
import { AccountsException } from '../support/errors.js';
import { Members } from '../support/members.js';
import { Translator } from '../texts/translator.js';
import { Access } from './access.js';
import type { Action, ActionContext, ActionHandler, Reply } from './action.js';
import { readInput, wantsJson } from './input.js';
import { Refusals } from './refusals.js';
import { Responder } from './responder.js';
import { ROUTES, type Handler, type Route, type UserContext } from './route.js';
import { Urls } from './urls.js';

/** The steps that every route takes: CSRF, access, the action, the answer. */
@Injectable()
export class Dispatcher implements OnModuleInit {
  readonly #actions = new Map<string, Action>();

  constructor(
    readonly responder: Responder,
    private readonly refusals: Refusals,
    private readonly settings: Settings,
    private readonly members: Members,
    private readonly access: Access,
    private readonly confirmation: PasswordConfirmation,
    private readonly translator: Translator,
    private readonly urls: Urls,
    private readonly modules: ModuleRef,
    @Inject(ROUTES) private readonly routes: Route[],
  ) {}

  async onModuleInit(): Promise<void> {
    const names = new Set(this.routes.filter(({ method }) => method !== 'GET').map(({ name }) => name));
    for (const [name, action] of Object.entries(
      known('actions', this.settings.options.actions, [...names]),
    )) {
      if (typeof action !== 'function')
        throw misconfigured(`actions.${name}`, 'must be a function, or a class with handle().');
      const handler = hasMethod<ActionHandler>(action, 'handle')
        ? await instanceOf(this.modules, action)
        : { handle: action };
      this.#actions.set(name, (context, next) => handler.handle(context, next));
    }
  }

  /** `candidates` share this path; a POST may mean any of them. */
  async dispatch(candidates: Route[], native: { params?: object }, response: object): Promise<void> {
    const context = this.contextFor(native);
    const { request, input } = context;
    const named = request.method === 'POST' ? input._method?.toUpperCase() : undefined;
    const chosen = candidates.find(({ method }) => method === (named ?? request.method));
    const route = chosen ?? candidates[0]!;
    let form: (() => Promise<Reply>) | undefined;
    request.setHeader('Cache-Control', 'no-store');
    try {
      if (named && !chosen)
        throw new AccountsException('method_not_allowed', '"_method" names no method of this path.');
      request.assertNotForged();
      await this.admit(route, context);
      if (route.form) form = () => this.run(route, route.form!, context);
      const standard = () => this.run(route, route.name, context);
      const own = this.#actions.get(route.name);
      await this.responder.reply(
        context,
        response,
        (await (own ? own(context, standard) : standard())) ?? {},
      );
    } catch (error) {
      await this.refusals.answer(error, route, context, response, form);
    }
  }

  private contextFor(native: { params?: object }): ActionContext {
    const { request } = this.members;
    return {
      ...this.translator.languageOf(request),
      request,
      input: { ...readInput(request.body), ...readInput(native.params) },
      user: null,
      wantsJson: !this.settings.has.pages || wantsJson(request),
      url: (path, last) => this.urls.to(path, last),
    };
  }

  private async admit({ access }: Route, context: ActionContext): Promise<void> {
    if (access === 'anyone') return;
    if (access === 'guest') return this.access.assertGuest();
    context.user = await this.access.user();
    if (access === 'confirmed') await this.confirmation.demand(context.user);
  }

  private async run({ flow }: Route, name: string, context: ActionContext): Promise<Reply> {
    return this.modules.get<object, Record<string, Handler>>(flow)[name]!(context as UserContext);
  }
}
