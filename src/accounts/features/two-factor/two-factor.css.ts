export const css = `
.qr { width: 13rem; margin: 0 auto 1rem; overflow: hidden; border: 1px solid var(--line); border-radius: var(--radius); }
.qr svg { display: block; width: 100%; height: auto; }
.key { font-size: 0.85rem; text-align: center; }
.key code { display: block; user-select: all; }
.keep-codes { display: flex; gap: 0.75rem; white-space: nowrap; }
.codes { display: grid; grid-template-columns: repeat(auto-fit, minmax(13rem, 1fr)); gap: 0.25rem 1rem; margin: 0; padding: 0.9rem; border-radius: var(--radius); background: var(--sunken); list-style: none; text-align: center; }
.codes code { font-size: 0.8rem; }
@media (min-width: 46rem) {
  .settings .qr { margin-inline-start: 0; }
  .settings .key { text-align: start; }
}
`;
