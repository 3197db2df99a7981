import { Injectable } from '@nestjs/common';
import { Urls } from '../urls/urls.js';
import type { PathName } from '../definition/registry.js';
import { Settings } from '../settings/settings.js';
import { sha256 } from '../records/secrets.js';
import { html, type Html } from '../definition/html.js';
import { stylesheet } from './stylesheet.js';

interface Asset {
  type: string;
  text: string;
  /** It goes into the URL, so that a browser never uses an older copy. */
  version: string;
}

/** The stylesheet and the features' scripts. They are files, since our pages allow no inline code. */
@Injectable()
export class Assets {
  readonly #assets = new Map<string, Asset>();

  constructor(
    { enabled, theme }: Settings,
    private readonly urls: Urls,
  ) {
    const add = (name: string, type: string, text: string) =>
      this.#assets.set(name, { type, text, version: sha256(text).slice(0, 8) });
    add('stylesheet', 'text/css', stylesheet(theme, enabled.map(({ css = '' }) => css).join('')));
    for (const [name, text] of enabled.flatMap(({ scripts = {} }) => Object.entries(scripts)))
      add(name, 'text/javascript', text);
  }

  get(name: PathName): Asset {
    return this.#assets.get(name)!;
  }

  url(name: PathName): string {
    return `${this.urls.to(name)}?v=${this.get(name).version}`;
  }

  script(name: PathName): Html {
    return html`<script src="${this.url(name)}" defer></script>`;
  }
}
