import { defineFeature } from '../../core/definition/feature.js';
import { Impersonators } from './impersonators.js';
import { en, ja } from './texts.js';

/** It has no option and no route: the session guard's `impersonation` decides whether there is anything to do. */
export const impersonation = defineFeature('impersonation', {
  default: 'always',
  texts: { en, ja },
  providers: [Impersonators],
  slots: { banner: (page, inject) => inject(Impersonators).banner(page) },
  css: `
.impersonation { margin-bottom: 1.5rem; padding: 0.7rem 0.9rem; border-radius: var(--radius); color: #422006; background: #fde68a; }
.impersonation form { display: flex; flex-wrap: wrap; gap: 0.5rem 1rem; align-items: center; justify-content: space-between; font-size: 0.9rem; }
.impersonation .button { width: auto; margin: 0; padding: 0.4rem 0.8rem; font-size: 0.85rem; }
`,
});
