// Bundles the built client as a front end would, without the hook, and fails if it is too large.
import { gzipSync } from 'node:zlib';
import { buildSync } from 'esbuild';
import { conclude, requireBuild } from './lib/project.mjs';

const LIMIT = 5000;

requireBuild();
const options = { bundle: true, minify: true, format: 'esm', write: false };
const { outputFiles } = buildSync({ entryPoints: ['client/dist/esm/index.js'], ...options });
const size = gzipSync(outputFiles[0].contents).length;
conclude(
  size < LIMIT ? [] : [`The client has ${size} bytes, minified and gzipped. It must stay under ${LIMIT}.`],
  `The client has ${size} bytes, minified and gzipped.`,
);
