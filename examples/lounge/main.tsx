import { createRoot } from 'react-dom/client';
import { App } from './app.js';

// The room rejoins a restarted server by itself. Vite would reload the page, once its listeners are done.
import.meta.hot?.on('vite:ws:disconnect', () => new Promise(() => undefined));

createRoot(document.getElementById('app')!).render(<App />);
