-- For Neovim 0.11 or later. Put these lines in init.lua.
vim.filetype.add({ extension = { morph = "morph" } })
vim.lsp.config("morph", { cmd = { "morph", "lsp" }, filetypes = { "morph" }, root_markers = { ".git" } })
vim.lsp.enable("morph")
