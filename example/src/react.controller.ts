import { join } from 'node:path';
import { Controller, Get, Header, type OnModuleInit } from '@nestjs/common';
import { build, stop } from 'esbuild';
import { html } from 'nestjs-gatehouse/accounts';
import { Translator, type Translate } from './language.js';
import { page } from './views.js';

/** Serves the page in ../react/. A real front end has a build of its own; this one is bundled at start-up. */
@Controller('react')
export class ReactController implements OnModuleInit {
  #script = '';

  async onModuleInit() {
    const entryPoints = [join(__dirname, '../react/main.tsx')];
    const { outputFiles } = await build({ entryPoints, bundle: true, minify: true, write: false }).finally(
      stop,
    );
    this.#script = outputFiles[0]!.text;
  }

  @Get()
  show(@Translator() t: Translate) {
    const app = html`<div id="app"></div>
      <script src="/react/app.js"></script>`;
    return page(t, t('With React', 'React の例'), app);
  }

  @Get('app.js')
  @Header('Content-Type', 'text/javascript')
  script() {
    return this.#script;
  }
}
