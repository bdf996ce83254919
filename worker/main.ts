// First, so that in an app's bundle it follows the page's copy of the codec, where gzip finds it again.
import '../src/codec/catalog.js';
import { serve } from './serve.js';

serve(() => () => undefined);
